// The controller for Verilator: its pins packed into words, and a probe on the datapath's ports.
// src/board/pins.rs has the same layout.
`default_nettype none

module bench #(
    parameter MICROCODE = "generated/microcode.hex"
) (
    input  wire        i_clk,
    input  wire [11:0] i_pins,
    input  wire [ 1:0] i_adc_above,
    output wire [ 1:0] o_adc_feedback,
    output wire [28:0] o_pins,
    // A port that src/board/mod.rs follows is answering, or is being written.
    output wire        o_probed,
    output wire [31:0] o_probe,
    // What the modulators are given, the power pins likewise, and the state of the sample queue.
    output wire [57:0] o_inside
);
    /* verilator lint_off UNUSEDPARAM */
    `include "generated/ports.vh"
    /* verilator lint_on UNUSEDPARAM */

    controller #(.MICROCODE(MICROCODE)) controller (
        .i_clk(i_clk), .i_switches(i_pins[7:0]), .i_uart_rx(i_pins[8]), .i_usb_dp(i_pins[9]),
        .i_usb_dn(i_pins[10]), .i_reset(i_pins[11]),
        .i_adc_above(i_adc_above), .o_adc_feedback(o_adc_feedback),
        .o_step(o_pins[3:0]), .o_dir(o_pins[7:4]), .o_enable(o_pins[11:8]),
        .o_heaters(o_pins[13:12]), .o_part_fan(o_pins[14]), .o_heater_power(o_pins[15]),
        .o_hotend_fan(o_pins[16]), .o_uart_tx(o_pins[17]), .o_usb_dp(o_pins[18]),
        .o_usb_dn(o_pins[19]), .o_usb_drive(o_pins[20]), .o_microsteps(o_pins[28:21])
    );

    wire [4:0] port = controller.core.port;
    wire       write = controller.core.write;
    reg        answers, had_room;

    always @(posedge i_clk) begin
        answers <= controller.core.read;
        if (controller.core.read && port == PORT_STATUS) had_room <= controller.link_room;
    end

    assign o_probed = (write || answers) &&
        (port == PORT_LINK || port == PORT_SWITCHES || port == PORT_COUNT || port == PORT_SAMPLE);
    assign o_probe = {
        7'd0, had_room, write, controller.core.index, port,
        write ? controller.core.data[15:0] : controller.core.answer[15:0]
    };
    assign o_inside = {
        controller.core.samples.playing, controller.was_late, controller.core.samples.held,
        controller.o_hotend_fan, controller.heater_power, controller.duties
    };
endmodule
