// The sending half of a full-speed USB port: sync, PID, payload, CRC, stuffing, end of packet.
`default_nettype none

module usb_transmitter (
    input  wire       i_clk,
    input  wire       i_reset,
    // Starts a packet, after the two bit times of silence that the bus asks for.
    input  wire       i_start,
    input  wire [3:0] i_pid,
    // The payload of a data packet. o_take takes i_byte; the next has 30 clocks to come.
    input  wire       i_more,
    input  wire [7:0] i_byte,
    output reg        o_take,
    output reg        o_sending,
    output reg        o_dp,
    output reg        o_dn
);
    localparam IDLE = 3'd0, GAP = 3'd1, SYNC = 3'd2, PID = 3'd3, PAYLOAD = 3'd4;
    localparam CRC_HIGH = 3'd5, CRC_LOW = 3'd6, CLOSING = 3'd7;

    reg [ 2:0] state;
    reg [ 1:0] phase;
    reg [ 2:0] bits;
    reg [ 2:0] ones;
    reg [ 7:0] shift;
    reg [15:0] crc;

    wire in_crc = state == CRC_HIGH || state == CRC_LOW;
    wire one = in_crc ? !crc[15] : shift[0];

    always @(posedge i_clk) begin
        o_take <= 1'b0;
        phase <= phase + 2'd1;
        if (state == IDLE) begin
            if (i_start) state <= GAP;
            phase <= 2'd0;
            ones <= 3'd0;
            bits <= 3'd0;
            o_sending <= 1'b0;
            {o_dp, o_dn} <= 2'b10;
        end else if (phase == 2'd3) begin
            if (state == GAP) begin
                state <= SYNC;
                shift <= 8'h80;
            end else if (ones == 3'd6) begin
                ones <= 3'd0;
                {o_dp, o_dn} <= {o_dn, o_dp};
            end else if (state == CLOSING) begin
                bits <= bits + 3'd1;
                {o_dp, o_dn} <= {bits[1], 1'b0};
                if (bits == 3'd3) {state, o_sending} <= {IDLE, 1'b0};
            end else begin
                o_sending <= 1'b1;
                if (!one) {o_dp, o_dn} <= {o_dn, o_dp};
                ones <= one ? ones + 3'd1 : 3'd0;
                bits <= bits + 3'd1;
                shift <= shift >> 1;
                if (state == PID) crc <= 16'hFFFF;
                else crc <= {crc[14:0], 1'b0} ^ (!in_crc && one != crc[15] ? 16'h8005 : 16'h0000);
                if (bits == 3'd7) begin
                    shift <= state == SYNC ? {~i_pid, i_pid} : i_byte;
                    if (state == SYNC || in_crc) state <= state + 3'd1;
                    else if (i_pid[1:0] != 2'b11) state <= CLOSING;
                    else begin
                        state <= i_more ? PAYLOAD : CRC_HIGH;
                        o_take <= i_more;
                    end
                end
            end
        end
        if (i_reset) state <= IDLE;
    end
endmodule
