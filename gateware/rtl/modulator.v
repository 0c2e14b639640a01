// The pulse probability modulator. The gate is drawn anew every (128 - speed) * (prescale + 1)
// clocks, and is on for exactly `duty` of any 65535 draws. A duty of 0 turns it off at once.
`default_nettype none

module modulator #(
    parameter [15:0] TAPS = 16'hB400
) (
    input  wire        i_clk,
    input  wire        i_reset,
    input  wire [15:0] i_duty,
    input  wire [ 6:0] i_speed,
    input  wire [15:0] i_prescale,
    output reg         o_gate = 1'b0
);
    reg [ 6:0] divider;
    reg [15:0] prescaler;
    reg [15:0] random;

    wire [15:0] next = {1'b0, random[15:1]} ^ (random[0] ? TAPS : 16'd0);

    always @(posedge i_clk) begin
        if (divider != 7'd127) divider <= divider + 7'd1;
        else begin
            divider <= i_speed;
            if (prescaler != 16'd0) prescaler <= prescaler - 16'd1;
            else begin
                prescaler <= i_prescale;
                random <= next;
                o_gate <= next <= i_duty;
            end
        end
        if (i_duty == 16'd0) o_gate <= 1'b0;
        if (i_reset) {divider, prescaler, random, o_gate} <= {7'd0, 16'd0, 16'd1, 1'b0};
    end
endmodule
