//! What an operator changes while a job runs.
//!
//! The controller takes the speed and the Z adjustment at any time. All else is in the records that
//! it has queued, which may be minutes of printing. So for those the machine brakes, the queue is
//! dropped, and the job goes on from the same point with new records.

use cbml_compiler::machine::MAX_ADVANCE;
use cbml_runtime::command::{Heater, PARTS_PER_CELSIUS};
use cbml_runtime::motion::{MAX_OVERRIDE, NORMAL_SPEED, SAMPLES_PER_SECOND};
use cbml_runtime::units;

use super::active::ActiveJob;
use super::moving::Task;
use super::requests::Handled;
use super::route::Step;
use super::{Printer, State, Then};
use crate::controller::{Brake, Controller};
use crate::event::Notice;
use crate::job::objects;
use crate::job::overrides::{Overrides, Replacement};
use crate::job::state::Setting;
use crate::journal::Store;
use crate::json;
use crate::request::{Refusal, Request};

/// The least and the greatest speed that may be set, where 1 is the job's own.
const SPEEDS: [f64; 2] = [0.1, (MAX_OVERRIDE / NORMAL_SPEED) as f64];
/// The same for the flow, in percent, and the pressure advance, in s.
const FLOWS: [f64; 2] = [50.0, 150.0];
const ADVANCES: [f64; 2] = [0.0, MAX_ADVANCE];
/// The hotend may be set no nearer than this to the least temperature for extrusion, in C, since it
/// swings about its target.
const SWING: f64 = 2.0;
/// A message lists at most this many labels.
const LISTED: usize = 20;

/// New overrides that need new records.
pub(super) struct Change {
    overrides: Overrides,
    /// The setting that has a new value.
    setting: Option<Setting>,
    /// Whether it interrupted a way back that had yet to wait for the heaters.
    pub waits: bool,
}

impl<C: Controller, S: Store> Printer<C, S> {
    pub(super) fn adjust(&mut self, request: Request) -> Handled {
        let Some(job) = &mut self.job else { return Err(Refusal::NoJob.into()) };
        match request {
            Request::Speed(more) => {
                Refusal::unless_within(100.0 * more, [-200.0, 200.0], "a change of speed", "%")?;
                let speed = &mut job.journal.overrides.speed;
                *speed = (*speed + more).clamp(SPEEDS[0], SPEEDS[1]);
                self.controller.set_speed(*speed);
            }
            Request::AdjustZ(mm) => {
                let (z, room) = (job.journal.overrides.z + mm, job.z_room());
                let what = "to keep the rest of the job in range, the Z adjustment";
                Refusal::unless_within(z, room, what, "mm")?;
                job.journal.overrides.z = z;
                if job.journal.z_in_force() > z + 1e-9 {
                    let text = "warning: so as not to dig into the part, the nozzle is lowered over the next layers";
                    self.tell(Notice::Warning, text);
                }
            }
            Request::SaveZ => self.save_z()?,
            request => {
                let (overrides, setting) = changed(job, request)?;
                if overrides.slowdown < job.journal.overrides.slowdown {
                    let percent = (100.0 * overrides.slowdown).floor();
                    self.tell(Notice::Warning, format!("warning: to keep the extruder within its limits, the job now runs at {percent} % of its speed; compile it with this advance and flow to print faster"));
                }
                let waits = matches!(self.state, State::Moving(_));
                return self.change(Change { overrides, setting, waits });
            }
        }
        self.save();
        self.done()
    }

    /// A place that is earlier than the one at which the Z adjustment was made may have less room.
    pub(super) fn fit_z_adjust(&mut self) {
        let Some(job) = &mut self.job else { return };
        let ([least, most], old) = (job.z_room(), job.journal.overrides.z);
        job.journal.overrides.z = old.clamp(least, most);
        let [old, new] = [old, job.journal.overrides.z].map(|mm| json::round(mm, 3));
        if new != old {
            let text = format!(
                "warning: to keep the rest of the job in range, the Z adjustment is now {new} mm, and not {old}"
            );
            self.tell(Notice::Warning, text);
        }
    }

    fn change(&mut self, change: Change) -> Handled {
        if !matches!(self.state, State::Waiting) {
            return Ok(self.brake(Brake::Hold, Then::Change(change))?);
        }
        // The controller turns its heaters on again before it runs any record.
        let holds = self.controller.snapshot().holds;
        let is_hotend = change.setting == Some(Setting::Temperature(Heater::Hotend));
        let must_wait = holds.button || (holds.cooled && !is_hotend);
        if must_wait && change.setting.is_some() {
            self.tell(Notice::Warning, "warning: this takes effect when the job is resumed");
        }
        let setting = change.setting.filter(|_| !must_wait);
        self.apply(change);
        // It is in the journal, so it holds even if the step is cut short.
        self.answer(Ok(()));
        match setting {
            Some(setting) => Ok(self.begin_task(Task::Set, vec![Step::Set(setting)])?),
            None => Ok(()),
        }
    }

    /// The job must be left, so that its place is exact and no stream depends on the old values.
    pub(super) fn apply(&mut self, Change { mut overrides, setting, .. }: Change) {
        let Some(job) = &mut self.job else { return };
        if let Some(setting) = setting
            && let Some(own) = overrides.settings.get_mut(setting)
        {
            own.until = job.plan.next_change(setting, job.journal.from.place.record);
        }
        job.journal.overrides = overrides;
        self.save();
    }

    fn save_z(&mut self) -> Result<(), Refusal> {
        let (Some(job), Some(save)) = (&mut self.job, &mut self.options.save_z_offset) else {
            return Err(Refusal::Value("this printer has no profile to save to".into()));
        };
        let offset = json::round(job.journal.z_offset + job.journal.overrides.z, 4);
        let profile = save(offset).map_err(Refusal::Value)?;
        job.journal.saved_z_offset = offset;
        self.tell(
            Notice::Saved,
            format!("Saved `z.offset = {offset}` in {profile}, for later jobs"),
        );
        Ok(())
    }

    pub(super) fn trim_flow(&mut self, measured: f64, wanted: Option<f64>) -> Result<(), Refusal> {
        let config = &self.hardware.wiring.blocks.width;
        let ratio = measured / wanted.unwrap_or(config.nominal);
        let trim = self.width.take(ratio, config, self.controller.snapshot())?;
        if let Some(trim) = trim.filter(|_| matches!(self.state, State::Printing)) {
            self.controller.set_trim(trim);
        }
        Ok(())
    }
}

/// The job's overrides with a request worked in, and the setting that it replaces.
fn changed(job: &ActiveJob, request: Request) -> Result<(Overrides, Option<Setting>), Refusal> {
    let (plan, mut overrides) = (&job.plan, job.journal.overrides.clone());
    let replaced = match request {
        Request::Temperature(heater, celsius) => Some(temperature(job, heater, celsius)?),
        Request::Fan(fraction) => {
            Refusal::unless_within(100.0 * fraction, [0.0, 100.0], "the fan", "%")?;
            Some((Setting::Fan, (fraction * f64::from(u16::MAX)).round() as u16))
        }
        Request::Advance(seconds) => {
            Refusal::unless_within(seconds, ADVANCES, "the pressure advance", "s")?;
            Some((Setting::Advance, units::samples(seconds)))
        }
        Request::Flow(factor) => {
            Refusal::unless_within(100.0 * factor, FLOWS, "the flow", "%")?;
            overrides.flow = factor;
            None
        }
        Request::CancelObject(label) => {
            let label = object(job, &label)?;
            overrides.canceled.retain(|other| *other != label);
            overrides.canceled.push(label);
            None
        }
        _ => None,
    };
    if let Some((setting, value)) = replaced {
        *overrides.settings.get_mut(setting) = Some(Replacement { value, until: 0 });
    }
    let advance = overrides.settings.get(Setting::Advance);
    let advance = advance.map(|own| f64::from(own.value) / f64::from(SAMPLES_PER_SECOND));
    let old = &job.journal.overrides;
    if overrides.flow != old.flow || matches!(replaced, Some((Setting::Advance, _))) {
        overrides.slowdown = plan.job().slowdown(&plan.machine, advance, overrides.flow);
    }
    Ok((overrides, replaced.map(|(setting, _)| setting)))
}

fn temperature(job: &ActiveJob, heater: Heater, celsius: f64) -> Result<(Setting, u16), Refusal> {
    let (hardware, what) = (&job.plan.hardware, format!("the {}", heater.table()));
    if !hardware.wiring.heaters[heater].sensor.is_fitted() {
        return Err(Refusal::Value(format!("{what} has no thermistor")));
    }
    let least = match (heater, hardware.min_extrude_temp) {
        (Heater::Hotend, least) if least > 0.0 => least + SWING,
        _ => 0.0,
    };
    Refusal::unless_within(celsius, [least, hardware.max_temp[heater]], &what, "C")?;
    Ok((Setting::Temperature(heater), (celsius * f64::from(PARTS_PER_CELSIUS)).round() as u16))
}

/// The job's own spelling of a label.
fn object(job: &ActiveJob, wanted: &str) -> Result<String, Refusal> {
    let labels = objects::labels(&job.plan);
    if let Some(label) = labels.iter().find(|label| label.trim() == wanted.trim()) {
        return Ok((*label).into());
    }
    let listed: Vec<_> = labels.iter().take(LISTED).map(|label| format!("`{label}`")).collect();
    let more = if labels.len() > LISTED { " and more" } else { "" };
    Err(Refusal::Value(match listed.is_empty() {
        true => "this job labels no objects; turn that on in the slicer".into(),
        false => format!("no object has that label; the job has {}{more}", listed.join(", ")),
    }))
}
