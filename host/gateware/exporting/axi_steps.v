    localparam EXACT_LATENCY = 0;
    wire aclk = clk;
    wire aresetn = ~rst;

    reg [255:0] events [0:255];
    reg [7:0] newest_event = 0, oldest_event = 0;
    wire events_owed = oldest_event != newest_event;
    integer stall_seed = 2;

    always @(posedge clk) begin
        m_axis_tready <= $random(stall_seed) % 4 != 0;
        if (now > 0 && m_axis_tvalid !== 1'b0 && m_axis_tready) begin
            if (!events_owed || m_axis_tdata !== events[oldest_event]) fail("a wrong event");
            oldest_event <= oldest_event + 1;
        end
    end

    task send;
        begin
            s_axis_tvalid <= 1;
            @sample@ <= value;
            @(posedge clk);
            while (s_axis_tready !== 1'b1) @(posedge clk);
            s_axis_tvalid <= 0;
            @sample@ <= ~value;
        end
    endtask

    task bus_step;
        case (step)
            WRITE: begin
                {s_axi_awaddr, s_axi_wdata, s_axi_wstrb} <= {value[9:0], expected[31:0], 4'hf};
                {s_axi_awvalid, s_axi_wvalid, s_axi_bready} <= 3'b111;
                @(posedge clk);
                while (s_axi_bvalid !== 1'b1) begin
                    if (s_axi_awready) s_axi_awvalid <= 0;
                    if (s_axi_wready) s_axi_wvalid <= 0;
                    @(posedge clk);
                end
                if (s_axi_bresp !== 2'b00) fail("a write was refused");
            end
            READ: begin
                {s_axi_araddr, s_axi_arvalid, s_axi_rready} <= {value[9:0], 2'b11};
                @(posedge clk);
                while (s_axi_rvalid !== 1'b1) begin
                    if (s_axi_arready) s_axi_arvalid <= 0;
                    @(posedge clk);
                end
                if (s_axi_rdata !== expected[31:0]) begin
                    $display("offset %h: got %h, expected %h", value[9:0], s_axi_rdata, expected[31:0]);
                    fail("a wrong register");
                end
            end
            EVENT: begin
                events[newest_event] = expected;
                newest_event = newest_event + 1;
            end
            default: fail("a step for another bus");
        endcase
    endtask
