//! Brings a board from any state to this machine's configuration.
//!
//! A board takes one configuration after each reset. One that already has ours is left as it is, so
//! that its motors go on holding and its fans go on running.

use cbml_runtime::hardware::board::Restart;

use super::dictionary::{self, Dictionary, MAX_PACKED, Response};
use super::link::{ASK_AGAIN, Link, Timing};
use super::setup::Configuration;
use super::shutdown;
use crate::controller::Wire;
use crate::controller::wire::lost;
use crate::error::{Error, Outcome};

/// The bytes of the dictionary that fit into one response.
const CHUNK: i64 = 40;
/// How often a board is reset before it is given up.
const RESETS: usize = 3;

/// The messages that a print needs. A board that lacks one is refused before anything moves.
const COMMANDS: &[&str] = &[
    "emergency_stop",
    "queue_step oid interval count add",
    "set_next_step_dir oid dir",
    "reset_step_clock oid clock",
    "stepper_get_position oid",
    "stepper_stop_on_trigger oid trsync_oid",
    "trsync_start oid report_clock report_ticks expire_reason",
    "trsync_set_timeout oid clock",
    "trsync_trigger oid reason",
    "endstop_home oid clock sample_ticks sample_count rest_ticks pin_value trsync_oid trigger_reason",
    "endstop_query_state oid",
    "queue_digital_out oid clock on_ticks",
    "update_digital_out oid value",
];
const RESPONSES: &[&str] = &[
    "config is_config crc is_shutdown move_count",
    "clock clock",
    "shutdown static_string_id",
    "is_shutdown static_string_id",
    "stepper_position oid pos",
    "trsync_state oid can_trigger trigger_reason clock",
    "endstop_state oid pin_value",
];

/// The shutdowns that connecting to a Klipper board may clear, by a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clears {
    /// None.
    Nothing,
    /// Those that tell only of a host that fell silent or behind.
    LostHost,
    /// All.
    Anything,
}

/// What `get_config` says.
struct State {
    checksum: Option<u32>,
    is_shutdown: bool,
    slots: usize,
}

/// Joins the board's sequence, and fetches its dictionary.
pub(super) fn identify(link: &mut Link<impl Wire>) -> Outcome {
    link.join()?;
    let mut packed = Vec::new();
    loop {
        let offset = packed.len() as i64;
        let query = ("identify", [("offset", offset), ("count", CHUNK)]);
        let chunk = link.query(query, "identify_response", |it| {
            it.bytes("data").filter(|_| it.integer("offset") == Some(offset)).map(<[u8]>::to_vec)
        })?;
        if chunk.is_empty() {
            break;
        }
        packed.extend(chunk);
        if packed.len() > MAX_PACKED {
            return Err(dictionary::unreadable("it has no end"));
        }
    }
    link.use_dictionary(Dictionary::read(&packed)?);
    link.dictionary.require(COMMANDS, RESPONSES)
}

/// Returns the slots of the board's move queue.
pub(super) fn configure(
    link: &mut Link<impl Wire>,
    wanted: &Configuration,
    restart: Option<Restart>,
    clears: Clears,
) -> Outcome<usize> {
    let found = state(link)?;
    if found.is_shutdown {
        match (shutdown::error(&shutdown_reason(link)?, None), clears) {
            (_, Clears::Anything)
            | (Error::Shutdown { is_of_host: true, .. }, Clears::LostHost) => {}
            (error, _) => return Err(error),
        }
    } else if found.checksum == Some(wanted.checksum) {
        return Ok(found.slots);
    }
    if found.is_shutdown || found.checksum.is_some() {
        reset(link, restart)?;
    }
    // A host that died while it configured the board has left it with half of its objects.
    let mut reason = String::new();
    for _ in 0..2 {
        for command in &wanted.commands {
            link.send_bytes(Timing::Any, command.clone());
        }
        let now = state(link)?;
        if !now.is_shutdown && now.checksum == Some(wanted.checksum) {
            return Ok(now.slots);
        } else if now.is_shutdown {
            reason = shutdown_reason(link)?;
        }
        reset(link, restart)?;
    }
    Err(Error::Board(format!(
        "the board refuses this configuration, and says \"{reason}\"; check that each pin can do \
         what the configuration asks of it"
    )))
}

/// Waits until the board has taken every command, and fails if it has shut down.
pub(super) fn check_alive(link: &mut Link<impl Wire>) -> Outcome {
    if state(link)?.is_shutdown {
        Err(shutdown::error(&shutdown_reason(link)?, None))
    } else {
        Ok(())
    }
}

fn state(link: &mut Link<impl Wire>) -> Outcome<State> {
    link.query(("get_config", []), "config", |it: &Response| {
        Some(State {
            checksum: (it.integer("is_config")? != 0).then_some(it.integer("crc")? as u32),
            is_shutdown: it.integer("is_shutdown")? != 0,
            slots: it.integer("move_count")? as usize,
        })
    })
}

/// A board in shutdown answers every ordinary command with its reason.
fn shutdown_reason(link: &mut Link<impl Wire>) -> Outcome<String> {
    let query = ("stepper_get_position", [("oid", 0)]);
    let id = link.query(query, "is_shutdown", |it| it.integer("static_string_id"))?;
    Ok(link.dictionary.shutdown_text(id))
}

/// Leaves the board with no configuration.
fn reset(link: &mut Link<impl Wire>, restart: Option<Restart>) -> Outcome {
    // On a UART, the command may hang an Arduino's boot loader, so DTR is tried first.
    let is_uart = link.dictionary.number("SERIAL_BAUD").is_some();
    let usual = if is_uart { Restart::Arduino } else { Restart::Command };
    let how = restart.unwrap_or(usual);
    for attempt in 0..RESETS {
        // The control lines may lead nowhere, so the last try is by command.
        if attempt + 1 == RESETS || !link.wire.pulse_reset(how).map_err(lost)? {
            reset_by_command(link)?;
            link.wire.reopen().map_err(lost)?;
        }
        link.join()?;
        let now = state(link)?;
        if now.checksum.is_none() && !now.is_shutdown {
            return Ok(());
        }
    }
    Err(Error::Board(
        "the board has another configuration or has shut down, and does not reset; switch the \
         printer off, pull its USB cable for a moment, and check `restart_method`"
            .into(),
    ))
}

fn reset_by_command(link: &mut Link<impl Wire>) -> Outcome {
    if link.dictionary.has("reset") {
        link.send(Timing::Any, "reset", [])?;
    } else if link.dictionary.has("config_reset") {
        link.send(Timing::Any, "emergency_stop", [])?;
        state(link)?;
        link.send(Timing::Any, "config_reset", [])?;
    }
    link.transmit()?;
    // The board does not acknowledge this, and its port may go away.
    let end = link.wire.now() + ASK_AGAIN;
    while link.wire.now() < end && link.listen().is_ok() {}
    Ok(())
}
