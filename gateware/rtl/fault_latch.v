// The last gate before the heater pins. A fault that the microcode finds, or a sample that it
// fails to make in time, turns them off, and they stay off until the host clears the fault.
`default_nettype none

module fault_latch (
    input  wire       i_clk,
    input  wire       i_reset,
    input  wire       i_trip,
    input  wire       i_late,
    input  wire       i_clear,
    // The watchdog has tripped.
    output reg        o_was_late,
    input  wire       i_power,
    input  wire [1:0] i_gates,
    output reg        o_power = 1'b0,
    output reg  [1:0] o_gates = 2'b00
);
    reg tripped;

    wire allowed = i_power && !(tripped || i_trip || i_late || i_reset);

    always @(posedge i_clk) begin
        tripped <= i_trip || i_late || tripped && !i_clear;
        o_was_late <= i_late || o_was_late && !i_clear;
        if (i_reset) {tripped, o_was_late} <= 2'b00;
        {o_power, o_gates} <= allowed ? {1'b1, i_gates} : 3'b000;
    end

`ifdef FORMAL
    // A fault has come, and neither a clear nor a reset since.
    reg f_faulted = 1'b0, f_was_reset = 1'b0, f_was_on = 1'b0;
    reg [1:0] f_refused = 2'd0;

    always @(posedge i_clk) begin
        f_faulted <= !i_reset && (i_trip || i_late || f_faulted && !i_clear);
        f_was_reset <= i_reset;
        f_was_on <= f_was_on || &o_gates && !f_faulted;
        f_refused <= {f_refused[0], f_was_on && f_faulted && !i_trip && !i_late && i_power && &i_gates};
    end

    always @* begin
        if (f_faulted || f_was_reset) assert (!o_power && o_gates == 2'b00);
        if (f_faulted) assert (tripped);
        if (!o_power) assert (o_gates == 2'b00);
    end

    // The heaters were on, a fault came and went, and they are off though asked for.
    (* keep *) wire f_cover = &f_refused && f_faulted;
`endif
endmodule
