// Checks @name@ against answers that kltrig's model gave, with random gaps between the samples and a reset
// among them. It ends with a line that begins PASS or FAIL. Run it in the folder that holds the vectors, or
// give +vectors=PATH. With +waves=OUT.vcd it dumps every signal, beside model_* and mismatch.
//
// Each line of the vectors is a step, a value and what is expected, in hexadecimal.

module @name@_tb;
    localparam VERSION = 0, SAMPLE = 1, JUDGED_SAMPLE = 2, RESET = 3, LOAD = 4;
    localparam WRITE = 5, READ = 6, EVENT = 7, DRAIN = 8;
    localparam LATENCY = @latency@;
    localparam PATIENCE = @patience@;  // clocks that one step may take

    reg clk = 0;
    reg rst = 1;
    always #5 clk = ~clk;

@signals@

    reg [3:0] step;
    reg [@value_bits@-1:0] value;
    reg [255:0] expected;
    integer line = 0, now = 0, step_began = 0, seed = 1;

    reg mismatch = 0;

    task fail(input [8*60-1:0] reason);
        begin
            mismatch = 1;
            $display("FAIL near line %0d of the vectors: %0s", line, reason);
            #1 $fatal(1);  // the waves are written at the end of a time step
        end
    endtask

    // Results that are on their way, and the clock on which each one's sample was taken.
    reg [63:0] results [0:1023];
    integer taken_at [0:1023];
    reg [9:0] newest = 0, oldest = 0;
    integer checked = 0, triggered = 0;
    wire [47:0] model_score = results[oldest][47:0];
    wire model_armed = results[oldest][48], model_trigger = results[oldest][49];
    wire [1:0] model_kind = results[oldest][51:50];

@bus@

    @name@ dut (
@connections@
    );

    always @(posedge clk) begin
        now <= now + 1;
        if (now - step_began > PATIENCE) fail("the design stopped answering");
        if (now > 0 && o_valid !== 1'b0) begin
            if (o_valid !== 1'b1 || oldest == newest) fail("a result that no sample asked for");
            if (@result@ !== results[oldest]) begin
                $display("kind, trigger, armed, score: got %0d %b %b %0d, expected %0d %b %b %0d",
                    o_kind, o_trigger, o_armed, $signed(o_score), results[oldest][51:50],
                    results[oldest][49], results[oldest][48], $signed(results[oldest][47:0]));
                if (@result@ >> 52 !== results[oldest] >> 52) fail("a hop's end in the wrong place");
                fail("a wrong result");
            end
            if (now - taken_at[oldest] < LATENCY || (EXACT_LATENCY && now - taken_at[oldest] > LATENCY))
                fail("a result at the wrong time");
            oldest <= oldest + 1;
            checked <= checked + 1;
            triggered <= triggered + o_trigger;
        end
        if (rst) oldest <= newest;
    end

    task drain;
        begin
            @(posedge clk);
            while (oldest != newest) @(posedge clk);
            repeat (LATENCY) @(posedge clk);
        end
    endtask

    reg [8*1024-1:0] path;
    integer file;

    initial begin
        if ($value$plusargs("waves=%s", path)) begin
            $dumpfile(path);
            $dumpvars(0, @name@_tb);
        end
        if (!$value$plusargs("vectors=%s", path)) path = "@vectors@";
        file = $fopen(path, "r");
        if (file == 0) fail("cannot open the vectors; give +vectors=PATH");
        repeat (2) @(posedge clk);
        rst <= 0;
        while ($fscanf(file, "%h %h %h\n", step, value, expected) == 3) begin
            line = line + 1;
            step_began = now;
            case (step)
                VERSION: if (value != @version@) fail("the vectors have another format");
                SAMPLE, JUDGED_SAMPLE: begin
                    // Stretches with gaps take turns with stretches at the full rate.
                    while (line[6] && $random(seed) % 3 == 0) @(posedge clk);
                    send;
                    if (step == JUDGED_SAMPLE) begin
                        results[newest] <= expected[63:0];
                        taken_at[newest] <= now;
                        newest <= newest + 1;
                    end
                end
                RESET: begin
                    rst <= 1;
                    @(posedge clk) rst <= 0;
                end
                DRAIN: drain;
                default: bus_step;
            endcase
        end
        if (!$feof(file)) fail("a line that is not a step");
        drain;
        if (checked == 0) fail("the vectors hold no result");
        if (events_owed) fail("an event is missing");
        #2 $display("PASS: %0d results equal the model's, %0d of them triggered", checked, triggered);
        $finish;
    end
endmodule
