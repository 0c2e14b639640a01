// Holds the reset from configuration, and for 5 ms after its cause has gone, which outlasts the
// bounce of a button and lets a USB host see that the device was away.
`default_nettype none

module reset (
    input  wire i_clk,
    // Straight from a pin or a PLL.
    input  wire i_ready,
    output reg  o_reset = 1'b1
);
    wire ready;
    reg [18:0] waited = 19'd0;

    synchroniser pin (.i_clk(i_clk), .i_pins(i_ready), .o_levels(ready));

    always @(posedge i_clk) begin
        if (!ready) waited <= 19'd0;
        else if (!waited[18]) waited <= waited + 19'd1;
        o_reset <= !waited[18];
    end
endmodule
