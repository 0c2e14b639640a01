// Two flip-flops between pins and logic.
`default_nettype none

module synchroniser #(
    parameter WIDTH = 1
) (
    input  wire             i_clk,
    input  wire [WIDTH-1:0] i_pins,
    output reg  [WIDTH-1:0] o_levels
);
    // A shift register in a LUT would not settle as a flip-flop does.
    (* keep, shreg_extract = "no", async_reg = "true" *) reg [WIDTH-1:0] first;

    always @(posedge i_clk) {o_levels, first} <= {first, i_pins};
endmodule
