// The receiving half of a full-speed USB port: from line states to checked packets.
// It takes four samples a bit, and finds the middle of the bit again at each edge.
`default_nettype none

module usb_receiver (
    input  wire       i_clk,
    input  wire       i_reset,
    // The lines, synchronised. They are ignored while the device itself drives them.
    input  wire       i_dp,
    input  wire       i_dn,
    input  wire       i_sending,
    // The host has held both lines low for over 2.5 us.
    output wire       o_bus_reset,
    // A packet begins. Its PID is valid from the first o_data on, until the next packet.
    output reg        o_begin,
    output reg  [3:0] o_pid,
    // A byte of the payload. The CRC never comes out.
    output reg        o_data,
    output reg  [7:0] o_byte,
    // The packet is over, and whether its PID, length, stuffing and CRC were right.
    output reg        o_end,
    output reg        o_good,
    output wire [6:0] o_address,
    output wire [3:0] o_endpoint
);
    localparam IDLE = 2'd0, SYNC = 2'd1, BODY = 2'd2, CLOSING = 2'd3;
    // What each CRC's register holds after a packet with no error (USB 2.0, 8.3.5).
    localparam [4:0] CRC5_RESIDUAL = 5'b01100;
    localparam [15:0] CRC16_RESIDUAL = 16'h800D;

    reg [1:0] state;
    reg       dp_r, dn_r;
    reg [1:0] phase;
    reg [7:0] low_for;
    reg       level;
    reg [2:0] ones;
    reg [2:0] bits;
    // Whole bytes so far, with the PID. It stops at 4.
    reg [2:0] bytes;
    reg [6:0] shift;
    reg [7:0] newer, older;
    reg [4:0] crc5;
    reg [15:0] crc16;
    reg       crc5_good, crc16_good, damaged, byte_done;

    wire       low = !dp_r && !dn_r;
    wire       sample = phase == 2'd1;
    wire       one = dp_r == level;
    wire [7:0] whole = {one, shift};

    assign o_bus_reset = low_for[7];
    assign o_address = older[6:0];
    assign o_endpoint = {newer[2:0], older[7]};

    always @(posedge i_clk) begin
        dp_r <= i_dp || i_sending;
        dn_r <= i_dn && !i_sending;
        phase <= (i_dp || i_sending) != dp_r ? 2'd0 : phase + 2'd1;
        if (i_reset || !low) low_for <= 8'd0;
        else if (!low_for[7]) low_for <= low_for + 8'd1;

        o_begin <= 1'b0;
        o_data <= 1'b0;
        o_end <= 1'b0;
        byte_done <= 1'b0;
        // Judged at whole bytes, since a hub may add one bit before the end of the packet.
        if (byte_done) begin
            crc5_good <= crc5 == CRC5_RESIDUAL;
            crc16_good <= crc16 == CRC16_RESIDUAL;
        end

        if (sample) begin
            level <= dp_r;
            case (state)
                IDLE: if (!dp_r && dn_r) state <= SYNC;
                SYNC:
                if (low) state <= IDLE;
                else if (one) begin
                    state <= dp_r ? IDLE : BODY;
                    o_begin <= !dp_r;
                    ones <= 3'd1;
                    bits <= 3'd0;
                    bytes <= 3'd0;
                    damaged <= 1'b0;
                end
                BODY:
                if (low) state <= CLOSING;
                else if (ones == 3'd6) begin
                    if (one) damaged <= 1'b1;
                    // An idle line with no end of packet: what began it was noise.
                    if (one && dp_r) state <= CLOSING;
                    if (!one) ones <= 3'd0;
                end else begin
                    ones <= one ? ones + 3'd1 : 3'd0;
                    shift <= whole[7:1];
                    bits <= bits + 3'd1;
                    if (bytes == 3'd0) begin
                        crc5 <= 5'h1F;
                        crc16 <= 16'hFFFF;
                    end else begin
                        crc5 <= {crc5[3:0], 1'b0} ^ (one != crc5[4] ? 5'h05 : 5'h00);
                        crc16 <= {crc16[14:0], 1'b0} ^ (one != crc16[15] ? 16'h8005 : 16'h0000);
                    end
                    if (bits == 3'd7) begin
                        byte_done <= 1'b1;
                        if (!bytes[2]) bytes <= bytes + 3'd1;
                        {o_byte, older, newer} <= {older, newer, whole};
                        o_data <= bytes >= 3'd3;
                        if (bytes == 3'd0) begin
                            o_pid <= whole[3:0];
                            if (whole[7:4] != ~whole[3:0]) damaged <= 1'b1;
                        end
                    end
                end
                default:
                if (!low) begin
                    state <= IDLE;
                    o_end <= 1'b1;
                    case (o_pid[1:0])
                        2'b01:   o_good <= bytes == 3'd3 && crc5_good;
                        2'b11:   o_good <= bytes >= 3'd3 && crc16_good;
                        default: o_good <= bytes == 3'd1;
                    endcase
                    if (damaged || bits > 3'd1) o_good <= 1'b0;
                end
            endcase
        end
        if (i_reset || o_bus_reset) state <= IDLE;
    end
endmodule
