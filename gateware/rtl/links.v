// USB and the UART, behind one queue each way. Replies go to the link that last brought a byte.
`default_nettype none

module links #(
    parameter CLOCKS_PER_UART_BIT = 192
) (
    input  wire       i_clk,
    input  wire       i_reset,
    // The inputs are synchronised.
    input  wire       i_usb_dp,
    input  wire       i_usb_dn,
    output wire       o_usb_dp,
    output wire       o_usb_dn,
    output wire       o_usb_drive,
    input  wire       i_uart_rx,
    output wire       o_uart_tx,
    // From the host. The byte that i_read takes is o_byte in the next clock.
    output wire       o_ready,
    input  wire       i_read,
    output wire [7:0] o_byte,
    // To the host.
    output wire       o_room,
    input  wire       i_write,
    input  wire [7:0] i_byte
);
    wire usb_write, usb_keep_written, usb_undo_written, usb_read, usb_keep_read, usb_undo_read;
    wire uart_received, uart_idle, room, reply_ready;
    wire [7:0] usb_byte, uart_byte, reply_byte;
    reg over_usb, uart_keep, uart_send;

    always @(posedge i_clk) begin
        uart_keep <= uart_received;
        uart_send <= !over_usb && reply_ready && uart_idle && !uart_send;
        if (usb_keep_written) over_usb <= 1'b1;
        if (uart_received || i_reset) over_usb <= 1'b0;
    end

    byte_queue #(.ADDRESS_BITS(8)) from_host (
        .i_clk(i_clk), .i_reset(i_reset),
        .i_write(usb_write || uart_received), .i_byte(uart_received ? uart_byte : usb_byte),
        .i_keep_written(usb_keep_written || uart_keep), .i_undo_written(usb_undo_written),
        .o_room(room), .o_ready(o_ready), .o_byte(o_byte),
        .i_read(i_read), .i_keep_read(1'b1), .i_undo_read(1'b0)
    );
    byte_queue #(.ADDRESS_BITS(7)) to_host (
        .i_clk(i_clk), .i_reset(i_reset),
        .i_write(i_write), .i_byte(i_byte), .i_keep_written(1'b1), .i_undo_written(1'b0),
        .o_room(o_room), .o_ready(reply_ready), .o_byte(reply_byte),
        .i_read(over_usb ? usb_read : uart_send), .i_keep_read(usb_keep_read || !over_usb),
        .i_undo_read(usb_undo_read && over_usb)
    );
    usb_device usb (
        .i_clk(i_clk), .i_reset(i_reset), .i_dp(i_usb_dp), .i_dn(i_usb_dn),
        .o_dp(o_usb_dp), .o_dn(o_usb_dn), .o_sending(o_usb_drive),
        .i_room(room), .o_write(usb_write), .o_byte(usb_byte),
        .o_keep_written(usb_keep_written), .o_undo_written(usb_undo_written),
        .i_ready(reply_ready && over_usb), .i_byte(reply_byte), .o_read(usb_read),
        .o_keep_read(usb_keep_read), .o_undo_read(usb_undo_read)
    );
    uart #(.CLOCKS_PER_BIT(CLOCKS_PER_UART_BIT)) uart (
        .i_clk(i_clk), .i_reset(i_reset), .i_rx(i_uart_rx), .o_received(uart_received),
        .o_byte(uart_byte), .i_send(uart_send), .i_byte(reply_byte), .o_idle(uart_idle),
        .o_tx(o_uart_tx)
    );
endmodule
