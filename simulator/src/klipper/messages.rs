//! The messages that the model knows, and the reasons for which it shuts down.

use super::options::{Build, Dialect};

/// Defines an enum whose variants each have a text.
macro_rules! texts {
    ($(#[$doc:meta])+ $name:ident { $($variant:ident = $text:literal,)+ }) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant,)+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn text(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }
    };
}

texts! {
    /// What a host can send.
    Command {
        Identify = "identify offset=%u count=%c",
        GetConfig = "get_config",
        GetClock = "get_clock",
        GetUptime = "get_uptime",
        EmergencyStop = "emergency_stop",
        ClearShutdown = "clear_shutdown",
        Reset = "reset",
        ConfigReset = "config_reset",
        AllocateOids = "allocate_oids count=%c",
        FinalizeConfig = "finalize_config crc=%u",
        ConfigStepper = "config_stepper oid=%c step_pin=%c dir_pin=%c invert_step=%c \
            step_pulse_ticks=%u",
        QueueStep = "queue_step oid=%c interval=%u count=%hu add=%hi",
        SetNextStepDir = "set_next_step_dir oid=%c dir=%c",
        ResetStepClock = "reset_step_clock oid=%c clock=%u",
        StepperGetPosition = "stepper_get_position oid=%c",
        StepperStopOnTrigger = "stepper_stop_on_trigger oid=%c trsync_oid=%c",
        ConfigTrsync = "config_trsync oid=%c",
        TrsyncStart = "trsync_start oid=%c report_clock=%u report_ticks=%u expire_reason=%c",
        TrsyncSetTimeout = "trsync_set_timeout oid=%c clock=%u",
        TrsyncTrigger = "trsync_trigger oid=%c reason=%c",
        ConfigEndstop = "config_endstop oid=%c pin=%c pull_up=%c",
        EndstopHome = "endstop_home oid=%c clock=%u sample_ticks=%u sample_count=%c rest_ticks=%u \
            pin_value=%c trsync_oid=%c trigger_reason=%c",
        EndstopQueryState = "endstop_query_state oid=%c",
        ConfigDigitalOut = "config_digital_out oid=%c pin=%u value=%c default_value=%c \
            max_duration=%u",
        SetDigitalOut = "set_digital_out pin=%u value=%c",
        SetDigitalOutPwmCycle = "set_digital_out_pwm_cycle oid=%c cycle_ticks=%u",
        QueueDigitalOut = "queue_digital_out oid=%c clock=%u on_ticks=%u",
        UpdateDigitalOut = "update_digital_out oid=%c value=%c",
        ConfigPwmOut = "config_pwm_out oid=%c pin=%u cycle_ticks=%u value=%hu default_value=%hu \
            max_duration=%u",
        QueuePwmOut = "queue_pwm_out oid=%c clock=%u value=%hu",
        SetPwmOut = "set_pwm_out pin=%u cycle_ticks=%u value=%hu",
        ConfigAnalogIn = "config_analog_in oid=%c pin=%u",
        QueryAnalogValue = "query_analog_in oid=%c clock=%u sample_ticks=%u sample_count=%c \
            rest_ticks=%u min_value=%hu max_value=%hu range_check_count=%c",
        QueryAnalogValues = "query_analog_in oid=%c clock=%u sample_ticks=%u sample_count=%c \
            rest_ticks=%u bytes_per_report=%c min_value=%hu max_value=%hu range_check_count=%c",
        ConfigSpi = "config_spi oid=%c pin=%u cs_active_high=%c",
        SpiSetBus = "spi_set_bus oid=%c spi_bus=%u mode=%u rate=%u",
        SpiSetSoftwareBus = "spi_set_software_bus oid=%c miso_pin=%u mosi_pin=%u sclk_pin=%u \
            mode=%u rate=%u",
        SpiSetSwBus = "spi_set_sw_bus oid=%c miso_pin=%u mosi_pin=%u sclk_pin=%u mode=%u \
            pulse_ticks=%u",
        SpiSend = "spi_send oid=%c data=%*s",
        ConfigI2cOnBus = "config_i2c oid=%c i2c_bus=%u rate=%u address=%u",
        I2cWrite = "i2c_write oid=%c data=%*s",
        ConfigI2c = "config_i2c oid=%c",
        I2cSetBus = "i2c_set_bus oid=%c i2c_bus=%u rate=%u address=%u",
        I2cSetSwBus = "i2c_set_sw_bus oid=%c scl_pin=%u sda_pin=%u pulse_ticks=%u address=%u",
        I2cTransfer = "i2c_transfer oid=%c write=%*s read_len=%u",
    }
}

texts! {
    /// What the board can send.
    Response {
        Identify = "identify_response offset=%u data=%.*s",
        Starting = "starting",
        Stats = "stats count=%u sum=%u sumsq=%u",
        Config = "config is_config=%c crc=%u is_shutdown=%c move_count=%hu",
        Clock = "clock clock=%u",
        Uptime = "uptime high=%u clock=%u",
        Shutdown = "shutdown clock=%u static_string_id=%hu",
        IsShutdown = "is_shutdown static_string_id=%hu",
        StepperPosition = "stepper_position oid=%c pos=%i",
        TrsyncState = "trsync_state oid=%c can_trigger=%c trigger_reason=%c clock=%u",
        EndstopState = "endstop_state oid=%c homing=%c next_clock=%u pin_value=%c",
        AnalogValue = "analog_in_state oid=%c next_clock=%u value=%hu",
        AnalogValues = "analog_in_state oid=%c next_clock=%u values=%*s",
        I2c = "i2c_response oid=%c i2c_bus_status=%c response=%*s",
    }
}

texts! {
    /// Why the board shuts down. Hosts match these texts.
    Shutdown {
        Requested = "Command request",
        UnknownCommand = "Invalid command",
        CutShort = "Command parser error",
        ClearedWhileRunning = "Shutdown cleared when not shutdown",
        ResetWhileRunning = "config_reset only available when shutdown",
        OidsTwice = "oids already allocated",
        OidNotFree = "Can't assign oid",
        WrongOid = "Invalid oid type",
        FinalizedTwice = "Already finalized",
        NoOutputPin = "Not an output pin",
        NoInputPin = "Not an input pin",
        NoPwmPin = "Not a valid PWM pin",
        NoAdcPin = "Not a valid ADC pin",
        TimerInPast = "Timer too close",
        TimerBehind = "Rescheduled timer in the past",
        QueueOverflow = "Move queue overflow",
        NoSteps = "Invalid count parameter",
        StepsBehind = "Stepper too far in past",
        ClockResetWhileStepping = "Can't reset time when stepper active",
        SecondTrigger = "Can't add signal that is already active",
        DigitalExpired = "Missed scheduling of next digital out event",
        DigitalTooLate = "Scheduled digital out event will exceed max_duration",
        CycleWhileQueued = "Can not set soft pwm cycle ticks while updates pending",
        UpdateWhileQueued = "update_digital_out not valid with active queue",
        PwmExpired = "Missed scheduling of next hard pwm event",
        PwmTooLate = "Scheduled pwm event will exceed max_duration",
        AdcOutOfRange = "ADC out of range",
        ReportTooLong = "Invalid analog_in bytes_per_report",
        WrongSpi = "Invalid spi config",
    }
}

impl Command {
    pub fn is_in(self, build: &Build) -> bool {
        match self {
            Self::Reset => build.has_reset,
            Self::ConfigReset => !build.has_reset,
            Self::QueryAnalogValue
            | Self::SpiSetSoftwareBus
            | Self::ConfigI2cOnBus
            | Self::I2cWrite => build.dialect == Dialect::V0_11,
            Self::QueryAnalogValues
            | Self::SpiSetSwBus
            | Self::ConfigI2c
            | Self::I2cSetBus
            | Self::I2cSetSwBus
            | Self::I2cTransfer => build.dialect == Dialect::Master,
            _ => true,
        }
    }

    /// Those that work in shutdown are listed first.
    pub fn works_in_shutdown(self) -> bool {
        self as u8 <= Self::ConfigReset as u8
    }
}

impl Response {
    pub fn is_in(self, build: &Build) -> bool {
        match self {
            Self::AnalogValue => build.dialect == Dialect::V0_11,
            Self::AnalogValues | Self::I2c => build.dialect == Dialect::Master,
            _ => true,
        }
    }
}

impl Shutdown {
    /// Its `static_string_id`.
    pub fn id(self) -> u8 {
        self as u8 + 2
    }
}
