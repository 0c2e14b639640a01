// A serial port: 8 data bits, no parity, 1 stop bit.
`default_nettype none

module uart #(
    parameter CLOCKS_PER_BIT = 192
) (
    input  wire       i_clk,
    input  wire       i_reset,
    // The line from the host, synchronised. A byte with no stop bit is dropped.
    input  wire       i_rx,
    output reg        o_received,
    output reg  [7:0] o_byte,
    // i_send takes i_byte, and may come only while o_idle.
    input  wire       i_send,
    input  wire [7:0] i_byte,
    output wire       o_idle,
    output wire       o_tx
);
    localparam BITS = $clog2(CLOCKS_PER_BIT);
    localparam integer WHOLE = CLOCKS_PER_BIT - 1, HALF = CLOCKS_PER_BIT / 2 - 1;

    reg [BITS-1:0] rx_wait, tx_wait;
    reg [3:0] rx_left, tx_left;
    reg [8:0] tx_shift;
    reg rx_r;

    assign o_idle = tx_left == 4'd0;
    assign o_tx = tx_shift[0];

    always @(posedge i_clk) begin
        rx_r <= i_rx;
        o_received <= 1'b0;
        if (rx_left == 4'd0) begin
            rx_wait <= HALF[BITS-1:0];
            if (rx_r && !i_rx) rx_left <= 4'd10;
        end else if (rx_wait != 0) rx_wait <= rx_wait - 1'b1;
        else begin
            rx_wait <= WHOLE[BITS-1:0];
            // A start bit that is over by its middle was a glitch.
            rx_left <= rx_left == 4'd10 && i_rx ? 4'd0 : rx_left - 4'd1;
            if (rx_left == 4'd1) o_received <= i_rx;
            else o_byte <= {i_rx, o_byte[7:1]};
        end

        if (o_idle) begin
            tx_wait <= WHOLE[BITS-1:0];
            if (i_send) {tx_left, tx_shift} <= {4'd10, i_byte, 1'b0};
        end else if (tx_wait != 0) tx_wait <= tx_wait - 1'b1;
        else begin
            tx_wait <= WHOLE[BITS-1:0];
            tx_left <= tx_left - 4'd1;
            tx_shift <= {1'b1, tx_shift[8:1]};
        end

        if (i_reset) {rx_left, tx_left, tx_shift[0]} <= 9'd1;
    end
endmodule
