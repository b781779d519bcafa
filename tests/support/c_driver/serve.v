// Does what standard input asks, a line at a time: r ADDRESS, w ADDRESS VALUE, s SAMPLE, or i CLOCKS.
module serve;
    reg clk = 0, rst = 1;
    always #5 clk = ~clk;
    reg [31:0] address = 0, value = 0, answer = 0;
    reg [15:0] sample = 0;
    reg offered = 0, reading = 0, writing = 0;
    wire taken, done;
    wire [31:0] data;

`ifdef LITEX
    soc dut (
        .clk(clk), .rst(rst), .sample_data(sample[11:0]), .sample_valid(offered), .sample_ready(taken),
        .host_adr(address[31:2]), .host_dat_w(value), .host_dat_r(data), .host_sel(4'hf), .host_we(writing),
        .host_cyc(reading | writing), .host_stb(reading | writing), .host_ack(done)
    );
`else
    wire awready, arready, bvalid, rvalid;
    reg accepted = 0;
    always @(posedge clk) accepted <= !rst && (awready || arready || accepted && !done);
    assign done = bvalid | rvalid;
    kltrig dut (
        .aclk(clk), .aresetn(~rst), .s_axis_tdata(sample), .s_axis_tvalid(offered), .s_axis_tready(taken),
`ifdef SYNC
        .s_axis_tuser(1'b0),
`endif
        .m_axis_tready(1'b0), .s_axi_awaddr(address[9:0]), .s_axi_araddr(address[9:0]), .s_axi_wdata(value),
        .s_axi_wstrb(4'hf), .s_axi_awvalid(writing & ~accepted), .s_axi_wvalid(writing & ~accepted),
        .s_axi_arvalid(reading & ~accepted), .s_axi_awready(awready), .s_axi_arready(arready),
        .s_axi_bvalid(bvalid), .s_axi_rvalid(rvalid), .s_axi_bready(1'b1), .s_axi_rready(1'b1), .s_axi_rdata(data)
    );
`endif

    reg [7:0] command;
    reg [31:0] first, second;
    initial begin
        repeat (2) @(posedge clk);
        rst <= 0;
        while ($fscanf(32'h8000_0000, " %c %h %h", command, first, second) == 3) begin
            if (command == "i") repeat (first) @(posedge clk);
            else begin
                {address, value, sample} <= {first, second, first[15:0]};
                {offered, reading, writing} <= {command == "s", command == "r", command == "w"};
                @(posedge clk);
                while ((offered ? taken : done) !== 1'b1) @(posedge clk);
                {offered, reading, writing} <= 0;
                if (command == "r") begin
                    $display("%h", data);
                    $fflush;
                end
            end
        end
        $finish;
    end
endmodule
