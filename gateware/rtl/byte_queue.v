// A queue of bytes whose writes and reads are on trial until they are kept. Undoing goes back to
// the last keep. A side that needs no trials holds its keep high. A write to a full queue is lost.
`default_nettype none

module byte_queue #(
    parameter ADDRESS_BITS = 7
) (
    input  wire       i_clk,
    input  wire       i_reset,
    input  wire       i_write,
    input  wire [7:0] i_byte,
    input  wire       i_keep_written,
    input  wire       i_undo_written,
    // It is under half full.
    output wire       o_room,
    // o_byte is the next byte from the clock after o_ready rises, or after a read.
    output wire       o_ready,
    output reg  [7:0] o_byte,
    input  wire       i_read,
    input  wire       i_keep_read,
    input  wire       i_undo_read
);
    (* ram_style = "distributed" *) reg [7:0] bytes[0:(1 << ADDRESS_BITS) - 1];
    reg [ADDRESS_BITS-1:0] writing, written, reading, read;

    wire [ADDRESS_BITS-1:0] used = writing - read;
    wire accept = i_write && !(&used);

    assign o_room = !used[ADDRESS_BITS-1];
    assign o_ready = reading != written;

    always @(posedge i_clk) begin
        if (accept) bytes[writing] <= i_byte;
        o_byte <= bytes[reading];

        if (i_undo_written) writing <= written;
        else if (accept) writing <= writing + 1'b1;
        if (i_keep_written) written <= writing;

        if (i_undo_read) reading <= read;
        else if (i_read) reading <= reading + 1'b1;
        if (i_keep_read) read <= reading;

        if (i_reset) {writing, written, reading, read} <= 0;
    end
endmodule
