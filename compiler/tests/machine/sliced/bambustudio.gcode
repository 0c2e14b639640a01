; HEADER_BLOCK_START
; BambuStudio 02.00.00.00
; total layer number: 2
; HEADER_BLOCK_END

; CONFIG_BLOCK_START
; bed_exclude_area = 0x0,18x0,18x28,0x28
; curr_bed_type = Cool Plate
; cool_plate_temp_initial_layer = 35,60
; default_acceleration = 6000
; filament_type = PETG;PLA
; gcode_flavor = marlin
; machine_end_gcode = G1 Z{max_layer_z + 0.5} F900\nG1 X0 Y{first_layer_center_no_wipe_tower[1]}\nM620 S255\nT255\nM621 S255\nM104 S0\n{if (max_layer_z + 100.0) < 150}\n    G1 Z{max_layer_z + 100.0} F600\n{else}\n    G1 Z150 F600\n{endif}\nG91\nG1 Z-1\nG90
; machine_pause_gcode = M400 U1
; machine_start_gcode = M140 S[bed_temperature_initial_layer_single]\nM620 S[initial_extruder]A\n    M109 S195\n    T[initial_extruder]\n    G1 X-13 Y215\n    M109 S[nozzle_temperature_initial_layer]\nM621 S[initial_extruder]A\nM109 S{nozzle_temperature_initial_layer[initial_extruder]-20}\nG28\nM1002 judge_flag g29_before_print_flag\nM622 J1\n    G29 A X{first_layer_print_min[0]} Y{first_layer_print_min[1]} I{first_layer_print_size[0]} J{first_layer_print_size[1]}\nM623\nM83\nG1 X30 Y1 Z0.2\nG1 X90 E8
; nozzle_diameter = 0.6
; nozzle_temperature_initial_layer = 250,195
; printable_area = 0x0,230x0,230x200,0x200
; printable_height = 150
; printer_model = Bambu Lab P1S
; CONFIG_BLOCK_END

; EXECUTABLE_BLOCK_START
M73 P0 R9
M201 X20000 Y20000 Z500 E5000
M203 X500 Y500 Z20 E30
; FEATURE: Custom
M140 S60
M620 S1A
    M109 S195
    T1
    G1 X-13 Y215
    M109 S195
M621 S1A
M109 S175
G28
M1002 judge_flag g29_before_print_flag
M622 J1
    G29 A X99.8 Y79.8 I20.4 J20.4
M623
M83
G1 X30 Y1 Z0.2
G1 X90 E8
G90
G21
M83
M981 S1 P20000
; CHANGE_LAYER
M73 L1
G1 X100 Y80 Z.2 F9000
; FEATURE: Outer wall
G1 X120 Y80 E.7
G1 X120 Y100 E.7
; CHANGE_LAYER
G3 Z.8 I1.2 J0 P1
G1 Z.4
G1 X100 Y100 E.7
G1 X102 Y100 E-.8
M981 S0 P20000
; FEATURE: Custom
G1 Z0.9 F900
G1 X0 Y90
M620 S255
T255
M621 S255
M104 S0
    G1 Z100.4 F600
G91
G1 Z-1
G90
M73 P100 R0
; EXECUTABLE_BLOCK_END
