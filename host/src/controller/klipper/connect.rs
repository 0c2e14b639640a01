//! Makes a driver: configures the board, and finds out the state that it is in.

use cbml_runtime::device::Hosted;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::hardware::board::Board;
use cbml_runtime::protocol::{SwitchFlags, fault};

use super::clock::Clock;
use super::driver::Driver;
use super::heat::HeaterChannel;
use super::link::Link;
use super::memory::Memory;
use super::motion::Motion;
use super::outputs::Outputs;
use super::potentiometers::Chip;
use super::setup::{Configuration, Setup};
use super::startup::{self, Clears};
use super::stepping::Stepping;
use super::switches::Switches;
use crate::controller::Wire;
use crate::error::{Error, HandshakeError, Outcome};

/// The ms of the monitor in which its filters settle on the first readings.
const SETTLING: usize = 8192;
/// The time in s for which an earlier host may still have outputs scheduled.
const EARLIER_HOST: f64 = 0.35;
/// A board that has sent no reading of a sensor this many s after it was asked to is given up.
const FIRST_REPORT: f64 = 3.0;
/// The fewest slots of the move queue with which steps can be sent.
const LEAST_SLOTS: usize = 16;

/// What a board must be given before it may move.
struct Description<'a> {
    configuration: Configuration,
    chips: Vec<Chip<'a>>,
}

/// Nothing moves and nothing heats.
pub(super) fn connect<W: Wire>(wire: W, hardware: &Hardware, clears: Clears) -> Outcome<Driver<W>> {
    let board = hardware.board.as_deref().ok_or(Error::Handshake(HandshakeError::Klipper))?;
    if !Hosted::BLOCKS.contains(hardware.wiring.blocks.flags()) {
        return Err(Error::Board(
            "the profile uses optional blocks of the CBML controller, which a board with \
             Klipper's firmware does not have; take their keys out of it"
                .into(),
        ));
    }
    let mut link = Link::new(wire);
    startup::identify(&mut link)?;
    let (mut driver, description) = describe(link, board, hardware)?;
    match take_over(&mut driver, board, &description, clears) {
        // A host that died a moment ago may have left a heater's time-out running.
        Err(Error::Shutdown { is_of_host: true, .. }) if clears != Clears::Nothing => {
            let (mut driver, description) = describe(driver.link, board, hardware)?;
            take_over(&mut driver, board, &description, clears).map(|()| driver)
        }
        outcome => outcome.map(|()| driver),
    }
}

/// The driver's parts, and the commands that give the board their objects.
fn describe<'a, W: Wire>(
    mut link: Link<W>,
    board: &'a Board,
    hardware: &Hardware,
) -> Outcome<(Driver<W>, Description<'a>)> {
    let clock = Clock::start(&mut link)?;
    let (mut setup, mut switches) =
        (Setup::new(&link.dictionary, clock.frequency), Switches::default());
    let stepping = Stepping::configure(&mut setup, &mut switches, (board, hardware), &clock)?;
    for pin in &board.runout {
        switches.configure(&mut setup, pin, SwitchFlags::RUNOUT)?;
    }
    for pin in &board.buttons {
        switches.configure(&mut setup, pin, SwitchFlags::BUTTON)?;
    }
    let outputs = Outputs::configure(&mut setup, board, hardware)?;
    let chips = board.potentiometers.iter().map(|chip| Chip::configure(&mut setup, chip));
    let chips = chips.collect::<Outcome<_>>()?;
    let memory = Memory::configure(&mut setup)?;
    let configuration = setup.finish()?;
    let model = Hosted::default();
    let mut driver = Driver {
        link,
        motion: Motion::new(stepping, &model),
        model,
        hardware: hardware.clone(),
        mark: 0,
        has_place: false,
        monitored: 0,
        clock,
        switches,
        outputs,
        memory,
        last_setting: 0,
        failure: None,
        shutdown: None,
    };
    driver.set_up_model(hardware, hardware.motion.home);
    Ok((driver, Description { configuration, chips }))
}

fn take_over(
    driver: &mut Driver<impl Wire>,
    board: &Board,
    Description { configuration, chips }: &Description,
    clears: Clears,
) -> Outcome {
    let slots = startup::configure(&mut driver.link, configuration, board.restart, clears)?;
    driver.motion.stepping.slots = slots.saturating_sub(configuration.reserved_slots);
    if driver.motion.stepping.slots < LEAST_SLOTS {
        return Err(Error::Board(format!(
            "the board has memory for only {slots} moves; take out the sections of the \
             configuration that a print does not need"
        )));
    }
    chips.iter().try_for_each(|chip| chip.write(&mut driver.link))?;
    // A reset starts the board's clock anew.
    driver.clock = Clock::start(&mut driver.link)?;
    let (mark, latched) = driver.memory.read(&mut driver.link)?;
    take_first_readings(driver)?;
    for heater in &mut driver.outputs.heaters {
        heater.output.cut(&mut driver.link, &driver.clock)?;
    }
    startup::check_alive(&mut driver.link)?;

    let (active, counts) = (driver.switches.active(), driver.outputs.next_counts());
    (0..SETTLING).for_each(|_| driver.model.monitor(active, counts));
    (driver.mark, driver.monitored) = (mark, driver.clock.now());
    if mark != 0 {
        driver.model.keep_motors_on();
    }
    if latched != fault::NONE {
        driver.model.trip(latched);
    }
    Ok(())
}

/// Stops whatever an earlier host has left moving, and waits for the sensors and the switches.
fn take_first_readings(driver: &mut Driver<impl Wire>) -> Outcome {
    driver.clock.update(driver.link.wire.now());
    let start = driver.clock.now();
    driver.outputs.start(&mut driver.link, &driver.clock)?;
    driver.motion.stepping.halt(&mut driver.link, &driver.clock)?;
    while !driver.motion.stepping.is_resting()
        || !driver.outputs.heaters.iter().all(HeaterChannel::has_report)
        || driver.clock.now() < start + driver.clock.ticks(EARLIER_HOST)
    {
        driver.switches.ask(&mut driver.link, &driver.clock, false)?;
        driver.link.transmit()?;
        driver.listen()?;
        driver.link.check_alive()?;
        driver.motion.stepping.follow(&mut driver.link, &driver.clock, &driver.switches)?;
        if driver.clock.now() > start + driver.clock.ticks(FIRST_REPORT) {
            return Err(Error::Silent);
        }
    }
    Ok(())
}
