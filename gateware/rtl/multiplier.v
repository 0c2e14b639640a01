// The low 52 bits of a signed product, a clock after its factors, from five 18 x 18 multipliers.
`default_nettype none

module multiplier (
    input  wire        i_clk,
    input  wire        i_run,
    input  wire [51:0] i_a,
    input  wire [34:0] i_b,
    output wire [51:0] o_product
);
    wire signed [17:0] a0 = {1'b0, i_a[16:0]}, a1 = {1'b0, i_a[33:17]}, a2 = i_a[51:34];
    wire signed [17:0] b0 = {1'b0, i_b[16:0]}, b1 = i_b[34:17];

    reg signed [33:0] a0_b0;
    reg signed [34:0] a1_b0, a0_b1;
    reg signed [17:0] a2_b0, a1_b1;
    reg               a2_b1;

    always @(posedge i_clk)
        if (i_run) begin
            a0_b0 <= a0 * b0;
            a1_b0 <= a1 * b0;
            a0_b1 <= a0 * b1;
            a2_b0 <= a2 * b0;
            a1_b1 <= a1 * b1;
            a2_b1 <= a2[0] && b1[0];
        end

    // Kept apart, the sums take a carry chain each and no tree of full adders.
    (* keep *) wire [34:0] middle = a1_b0 + a0_b1;
    (* keep *) wire [17:0] top = a2_b0 + a1_b1;
    assign o_product = {middle + {top[17] ^ a2_b1, top[16:0], a0_b0[33:17]}, a0_b0[16:0]};
endmodule
