// Quotients and square roots of values that are not negative, a bit each clock.
`default_nettype none

module divider (
    input  wire        i_clk,
    // Stays high, with the operands steady, until the clock of o_done.
    input  wire        i_run,
    // Gives floor(2 sqrt(a)) in 29 clocks. Otherwise it gives floor(a / b) in 54.
    input  wire        i_root,
    input  wire [51:0] i_a,
    input  wire [30:0] i_b,
    output reg         o_done,
    output reg  [51:0] o_result
);
    reg        running;
    // The place in i_a of the digits to bring down next.
    reg [ 5:0] place;
    reg [ 1:0] digits;
    reg        last;
    reg [30:0] divisor;
    reg [30:0] remainder;

    wire [63:0] padded = {10'd0, i_a, 2'b00};
    wire [ 1:0] pair = padded[{place[5:1], 1'b0}+:2];
    wire [31:0] minuend = i_root ? {remainder[29:0], digits} : {remainder, digits[0]};
    wire [31:0] subtrahend = i_root ? {4'd0, o_result[25:0], 2'b01} : {1'b0, divisor};
    // The remainder stays under the divisor, so the top bit of the difference is its sign.
    wire [31:0] difference = minuend - subtrahend;

    always @(posedge i_clk) begin
        o_done <= 1'b0;
        if (!i_run || o_done) begin
            {running, last, remainder, o_result} <= 0;
            place <= 6'd53;
        end else begin
            running <= 1'b1;
            divisor <= i_b;
            place <= place - (i_root ? 6'd2 : 6'd1);
            digits <= {pair[1], i_root ? pair[0] : pair[place[0]]};
            last <= place == (i_root ? 6'd1 : 6'd2);
            if (running) begin
                remainder <= difference[31] ? minuend[30:0] : difference[30:0];
                o_result <= {o_result[50:0], !difference[31]};
                o_done <= last;
            end
        end
    end
endmodule
