// 48 MHz from 25. One PLL would need its phase detector under the 10 MHz that the data sheet
// asks for, so there are two: 25 to 60 MHz with the VCO at 600, and 60 to 48 with it at 576.
`default_nettype none

module ulx3s_clock (
    input  wire i_clk_25mhz,
    output wire o_clk,
    output wire o_locked
);
    wire clk_100mhz, clk_60mhz, first_locked, unused_clock;

    (* ICP_CURRENT = "12", LPF_RESISTOR = "8", MFG_ENABLE_FILTEROPAMP = "1", MFG_GMCREF_SEL = "2" *)
    EHXPLLL #(
        .CLKI_DIV(1), .CLKFB_DIV(4), .FEEDBK_PATH("CLKOP"),
        .CLKOP_ENABLE("ENABLED"), .CLKOP_DIV(6), .CLKOP_CPHASE(5),
        .CLKOS_ENABLE("ENABLED"), .CLKOS_DIV(10), .CLKOS_CPHASE(9)
    ) first (
        .CLKI(i_clk_25mhz), .CLKFB(clk_100mhz), .CLKOP(clk_100mhz), .CLKOS(clk_60mhz),
        .LOCK(first_locked), .RST(1'b0), .STDBY(1'b0), .PLLWAKESYNC(1'b0), .ENCLKOP(1'b0),
        .PHASESEL0(1'b0), .PHASESEL1(1'b0), .PHASEDIR(1'b1), .PHASESTEP(1'b1), .PHASELOADREG(1'b1)
    );

    (* ICP_CURRENT = "12", LPF_RESISTOR = "8", MFG_ENABLE_FILTEROPAMP = "1", MFG_GMCREF_SEL = "2" *)
    EHXPLLL #(
        .CLKI_DIV(5), .CLKFB_DIV(4), .FEEDBK_PATH("CLKOP"), .PLLRST_ENA("ENABLED"),
        .CLKOP_ENABLE("ENABLED"), .CLKOP_DIV(12), .CLKOP_CPHASE(11)
    ) second (
        .CLKI(clk_60mhz), .CLKFB(o_clk), .CLKOP(o_clk), .CLKOS(unused_clock),
        .LOCK(o_locked), .RST(!first_locked), .STDBY(1'b0), .PLLWAKESYNC(1'b0), .ENCLKOP(1'b0),
        .PHASESEL0(1'b0), .PHASESEL1(1'b0), .PHASEDIR(1'b1), .PHASESTEP(1'b1), .PHASELOADREG(1'b1)
    );
endmodule
