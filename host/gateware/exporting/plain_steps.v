    localparam EXACT_LATENCY = 1;
    wire events_owed = 0;

    task send;
        begin
            i_valid <= 1;
            @sample@ <= value;
            @(posedge clk);
            while (i_ready !== 1'b1) @(posedge clk);
            i_valid <= 0;
            @sample@ <= ~value;
        end
    endtask

    task bus_step;
        begin
            if (step == LOAD) begin
                @load@
            end else fail("a step for another bus");
        end
    endtask
