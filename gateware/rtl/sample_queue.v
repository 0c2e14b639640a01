// Holds the steps of 32 samples between the datapath and the pins, and takes the switches the
// other way. So the switches that a sample sees are those of exactly 32 samples before it plays.
`default_nettype none

module sample_queue (
    input  wire        i_clk,
    input  wire        i_reset,
    // The datapath's side: the steps of one motor, from -15 to 15; then the end of the sample.
    input  wire        i_write,
    input  wire [ 1:0] i_motor,
    input  wire [ 4:0] i_steps,
    input  wire        i_push,
    input  wire [ 3:0] i_dir_low,
    input  wire [ 3:0] i_enables,
    output wire [ 7:0] o_switches,
    // There is room for a sample; there is room for more than four.
    output wire        o_due,
    output wire        o_behind,
    // The pins' side. Nothing plays until the queue has been full once.
    input  wire        i_sample_ends,
    input  wire [ 7:0] i_switches,
    output reg  [19:0] o_steps,
    output reg  [ 3:0] o_enables = 4'hF,
    // A sample is due at the pins, and the datapath has not made it. It plays when it comes.
    output wire        o_late
);
    (* ram_style = "distributed" *) reg [23:0] outputs[0:31];
    (* ram_style = "distributed" *) reg [7:0] switches[0:31];
    reg [5:0] made, played;
    reg [3:0] backward;
    reg [3:0] x, y, z, e;
    reg       playing;

    wire [5:0] held = made - played;
    wire [3:0] count = i_steps[4] ? 4'd0 - i_steps[3:0] : i_steps[3:0];
    wire [3:0] dir = ~(backward ^ i_dir_low);
    wire       plays = i_sample_ends && playing && held != 6'd0;

    assign o_switches = playing ? switches[made[4:0]] : 8'd0;
    assign o_due = !held[5];
    assign o_behind = held < 6'd28;
    assign o_late = i_sample_ends && playing && held == 6'd0;

    always @(posedge i_clk) begin
        if (i_write) begin
            backward[i_motor] <= i_steps[4];
            case (i_motor)
                2'd0: x <= count;
                2'd1: y <= count;
                2'd2: z <= count;
                default: e <= count;
            endcase
        end
        if (i_push) begin
            outputs[made[4:0]] <= {i_enables, dir[3], e, dir[2], z, dir[1], y, dir[0], x};
            made <= made + 6'd1;
        end
        if (held[5]) playing <= 1'b1;
        if (plays) begin
            {o_enables, o_steps} <= outputs[played[4:0]];
            switches[played[4:0]] <= i_switches;
            played <= played + 6'd1;
        end
        if (o_late || i_reset) o_steps <= 20'd0;
        if (i_reset) {o_enables, made, played, playing} <= {4'hF, 13'd0};
    end
endmodule
