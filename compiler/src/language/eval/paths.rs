//! The built-in functions on paths. Each pays for its work before it starts.

use glam::{DAffine3, DVec3};
use i_overlay::core::overlay_rule::OverlayRule;

use super::Outcome;
use super::builtins::Call;
use super::report::Trail;
use crate::diagnostic::Diagnostic;
use crate::geometry::{Cubic, Point};
use crate::language::codes;
use crate::language::path::region::{self, Flattened};
use crate::language::path::{self, Segment, Spot, fit, sample, svg};
use crate::language::types::number;
use crate::language::value::Value;

pub(super) fn find(name: &str) -> Option<fn(&mut Call) -> Outcome<Value>> {
    Some(match name {
        "polyline" => polyline,
        "bezier_path" => bezier_path,
        "trace" => trace,
        "warp" => warp,
        "svg_path" => |call| drawing(call, svg::from_data(call.argument(0).text())),
        "svg_file" => svg_file,

        "reverse" => |call| {
            let path = call.path(0, 2)?;
            call.new_path(path.path().iter().rev().map(|segment| segment.part(1.0, 0.0)).collect())
        },
        "connect" => |call| {
            let path = call.path(0, 4)?;
            call.new_path(path::connected(path.path()))
        },
        "translate" => |call| {
            let by = call.point(1);
            transform(call, DAffine3::from_translation(by.placed(0.0)), !by.is_flat())
        },
        "at_height" => |call| {
            let flatten = DAffine3::from_scale(DVec3::new(1.0, 1.0, 0.0));
            transform(call, DAffine3::from_translation(Point::Z * call.number(1)) * flatten, true)
        },
        "rotate" => |call| about(call, DAffine3::from_rotation_z(call.number(1))),
        "mirror" => |call| {
            let flip = DAffine3::from_scale(DVec3::new(1.0, -1.0, 1.0));
            about(call, DAffine3::from_rotation_z(2.0 * call.number(1)) * flip)
        },
        "scale" => |call| {
            let z = if call.point(2).is_flat() { 1.0 } else { call.number(1) };
            about(call, DAffine3::from_scale(DVec3::new(call.number(1), call.number(3), z)))
        },
        "with_flow" => with_flow,
        "part" => |call| {
            let (path, from, to) = (call.filled(0, 60)?, call.fraction(1)?, call.fraction(2)?);
            call.new_path(path::part(path.path(), from, to))
        },
        "strokes" => |call| {
            let path = call.path(0, 2)?;
            let strokes = path::strokes(path.path()).map(|stroke| call.new_path(stroke.to_vec()));
            let strokes = strokes.collect::<Outcome<_>>()?;
            call.evaluator.hold(strokes, call.span).map(Value::List)
        },

        "length" => |call| call.path(0, 30).map(|path| Value::Number(path::length(path.path()))),
        "curve_count" => |call| Ok(Value::Number(call.argument(0).path().len() as f64)),
        "point_at" => |call| locate(call).map(|(segment, u)| Value::Point(segment.spot(u))),
        "heading_at" => |call| locate(call).map(|(segment, u)| Value::Number(segment.heading(u))),
        "min_corner" => |call| corner(call, 0),
        "max_corner" => |call| corner(call, 1),

        "offset" => offset,
        "area" => |call| Ok(Value::Number(call.outline(0)?.area())),
        "union" => |call| combine(call, OverlayRule::Union),
        "intersection" => |call| combine(call, OverlayRule::Intersect),
        "difference" => |call| combine(call, OverlayRule::Difference),
        "clip" => |call| {
            let (lines, outline) = (call.flattened(0)?, call.outline(1)?);
            call.spend(lines.crossings(&outline))?;
            call.new_path(lines.clipped(&outline, call.tolerance()))
        },
        "_require_outline" => |call| call.require_closed(0).map(|()| Value::Nothing),
        "_link" => |call| {
            let (lines, outline) = (call.path(0, 2)?, call.outline(1)?);
            call.spend(lines.path().len() * (lines.path().len() + outline.size()))?;
            call.new_path(region::linked(lines.path(), &outline, call.number(2)))
        },
        _ => return None,
    })
}

impl Call<'_, '_> {
    /// A path argument, on each curve of which so much work will be done.
    fn path(&mut self, index: usize, work: usize) -> Outcome<Value> {
        self.spend(work * self.argument(index).path().len())?;
        Ok(self.argument(index).clone())
    }

    fn filled(&mut self, index: usize, work: usize) -> Outcome<Value> {
        if self.argument(index).path().is_empty() {
            return self.refuse("this path is empty, so it has no points");
        }
        self.path(index, work)
    }

    fn fraction(&mut self, index: usize) -> Outcome<f64> {
        match self.number(index) {
            share if (share - 0.5).abs() <= 0.5 + 1e-9 => Ok(share.clamp(0.0, 1.0)),
            share => {
                self.refuse(format!("a fraction of a path is from 0 to 1, not {}", number(share)))
            }
        }
    }

    /// A path argument that lies at one height, as short straight lines.
    fn flattened(&mut self, index: usize) -> Outcome<Flattened> {
        let path = self.path(index, 40)?;
        self.spend(200 * path.path().iter().map(region::pieces).sum::<usize>())?;
        let Some(flattened) = Flattened::new(path.path()) else {
            return self.refuse("this path is not level; `at_height` makes it so");
        };
        self.spend(flattened.crossings(&flattened))?;
        Ok(flattened)
    }

    fn outline(&mut self, index: usize) -> Outcome<Flattened> {
        self.require_closed(index)?;
        self.flattened(index)
    }

    fn require_closed(&mut self, index: usize) -> Outcome<()> {
        let path = self.path(index, 2)?;
        if path::strokes(path.path()).all(|stroke| stroke[stroke.len() - 1].leads_to(&stroke[0])) {
            return Ok(());
        }
        self.refuse("an outline must end where it starts; `close` adds the missing line")
    }

    fn tolerance(&self) -> f64 {
        self.evaluator.machine.motion.tolerance
    }

    fn new_path(&mut self, segments: Vec<Segment>) -> Outcome<Value> {
        if !segments.iter().all(Segment::is_in_reach) {
            return self.out_of_reach();
        }
        self.evaluator.hold(segments, self.span).map(Value::Path)
    }

    fn out_of_reach<T>(&mut self) -> Outcome<T> {
        self.refuse(format!(
            "this path goes past the limit of {} m from the origin",
            path::REACH / 1000.0
        ))
    }

    /// Points in which a missing z is that of the point before.
    fn levelled(&mut self, mut spots: Vec<Spot>) -> Outcome<Vec<Spot>> {
        for index in 1..spots.len() {
            match (spots[index - 1].is_flat(), spots[index].is_flat()) {
                (false, true) => spots[index].position.z = spots[index - 1].position.z,
                (true, false) => {
                    return self.refuse("a later point has a z, so the first needs one too");
                }
                _ => {}
            }
        }
        Ok(spots)
    }

    /// Fits cubics to the points that the function in argument `index` gives. It is called with
    /// `input(t)`, for `t` from 0 to 1.
    fn fit(
        &mut self,
        index: usize,
        seeds: usize,
        input: impl Fn(f64) -> Value,
    ) -> Outcome<Vec<Segment>> {
        let (function, tolerance) = (self.argument(index).clone(), self.tolerance());
        let mut is_flat = None;
        let points = sample::sample(seeds, tolerance, |t| {
            let (input, base) = (input(t), self.evaluator.stack.len());
            let depth = self.evaluator.trail.len();
            if let Value::Number(t) = input {
                self.evaluator.trail.push(Trail::Sample(t));
            }
            self.evaluator.stack.push(input);
            // This also pays for the fit, and bounds the memory that the samples take.
            self.evaluator.work += 50;
            let spot = self.evaluator.call(&function, base, self.span)?.point();
            if *is_flat.get_or_insert(spot.is_flat()) != spot.is_flat() {
                return self.refuse("the function gives a z at some points and none at others");
            }
            if spot.placed(0.0).abs().max_element() > path::REACH {
                return self.out_of_reach();
            }
            self.evaluator.require_flow(spot.flow, self.span)?;
            self.evaluator.trail.truncate(depth);
            Ok(fit::embed(spot, tolerance))
        })?;
        Ok(fit::fit(points, false, is_flat == Some(true), tolerance))
    }
}

fn polyline(call: &mut Call) -> Outcome<Value> {
    let points = call.argument(0).items().len();
    call.evaluator.reserve::<Segment>(points, 2 * points, call.span)?;
    let spots = call.levelled(call.argument(0).items().iter().map(Value::point).collect())?;
    let moves =
        spots.windows(2).filter(|pair| pair[0].placed(0.0).distance(pair[1].placed(0.0)) > 1e-9);
    call.new_path(moves.map(|pair| Segment::line(pair[0], pair[1])).collect())
}

fn bezier_path(call: &mut Call) -> Outcome<Value> {
    let spots = call.levelled((0..4).map(|index| call.point(index)).collect())?;
    let curve = Cubic::bezier([0, 1, 2, 3].map(|index| spots[index].placed(0.0)));
    let flow = [0, 1, 2, 3].map(|index| spots[index].flow);
    call.new_path(vec![Segment { curve, flow, is_flat: spots[0].is_flat() }])
}

fn trace(call: &mut Call) -> Outcome<Value> {
    let (from, to) = (call.number(1), call.number(2));
    let segments = call.fit(0, 128, |t| Value::Number(from * (1.0 - t) + to * t))?;
    call.new_path(segments)
}

fn warp(call: &mut Call) -> Outcome<Value> {
    let (path, mut segments) = (call.path(0, 2)?, Vec::new());
    for stroke in path::strokes(path.path()) {
        segments.extend(call.fit(1, 8 + 3 * stroke.len(), |t| {
            let along = t * stroke.len() as f64;
            let index = (along as usize).min(stroke.len() - 1);
            Value::Point(stroke[index].spot(along - index as f64))
        })?);
    }
    call.new_path(segments)
}

fn svg_file(call: &mut Call) -> Outcome<Value> {
    let evaluator = &*call.evaluator;
    let from = evaluator.sources.name(evaluator.user_span(call.span).file);
    let name = crate::text::excerpt(call.argument(0).text());
    let read = evaluator.options.files.read(from, call.argument(0).text());
    call.spend(10_000 + read.as_ref().map_or(0, |(_, text)| 4 * text.len()))?;
    let drawn = read.and_then(|(_, text)| svg::from_document(&text));
    drawing(call, drawn.map_err(|cause| format!("cannot read `{name}`: {cause}")))
}

fn drawing(call: &mut Call, drawn: Result<Vec<Segment>, String>) -> Outcome<Value> {
    call.spend(4 * call.argument(0).text().len())?;
    match drawn {
        Ok(segments) => call.spend(50 * segments.len()).and_then(|()| call.new_path(segments)),
        Err(message) => Err(call.evaluator.fail(Diagnostic::new(codes::SVG, call.span, message))),
    }
}

/// Applies a map to the point or path in argument 0. With `gives_z`, a missing z is taken as 0.
fn transform(call: &mut Call, map: DAffine3, gives_z: bool) -> Outcome<Value> {
    if let &Value::Point(spot) = call.argument(0) {
        let mut position = map.transform_point3(spot.placed(0.0));
        if !position.is_finite() {
            return Err(call.evaluator.not_finite(false, call.span));
        }
        if spot.is_flat() && !gives_z {
            position.z = f64::NAN;
        }
        return Ok(Value::Point(Spot { position, ..spot }));
    }
    let path = call.path(0, 2)?;
    call.new_path(path.path().iter().map(|segment| segment.mapped(map, gives_z)).collect())
}

/// Applies a map around the point in argument 2.
fn about(call: &mut Call, map: DAffine3) -> Outcome<Value> {
    let centre = DAffine3::from_translation(call.point(2).placed(0.0));
    transform(call, centre * map * centre.inverse(), false)
}

fn with_flow(call: &mut Call) -> Outcome<Value> {
    let flow = call.number(1);
    if let &Value::Point(spot) = call.argument(0) {
        return Ok(Value::Point(Spot { flow, ..spot }));
    }
    let path = call.path(0, 2)?;
    call.new_path(
        path.path().iter().map(|segment| Segment { flow: [flow; 4], ..*segment }).collect(),
    )
}

fn locate(call: &mut Call) -> Outcome<(Segment, f64)> {
    let share = call.fraction(1)?;
    let path = call.filled(0, if share == 0.0 || share == 1.0 { 0 } else { 30 })?;
    call.spend(if share == 0.0 || share == 1.0 { 0 } else { 150 })?;
    let (index, u) = path::locate(path.path(), share);
    Ok((path.path()[index], u))
}

fn corner(call: &mut Call, which: usize) -> Outcome<Value> {
    let path = call.filled(0, 8)?;
    Ok(Value::Point(path::corners(path.path())[which]))
}

fn offset(call: &mut Call) -> Outcome<Value> {
    let (flattened, distance) = (call.flattened(0)?, call.number(1));
    if distance.abs() > path::REACH {
        return call.out_of_reach();
    }
    call.spend(flattened.offset_work(distance))?;
    call.new_path(flattened.offset(distance, call.argument(2).is_true(), call.tolerance()))
}

fn combine(call: &mut Call, rule: OverlayRule) -> Outcome<Value> {
    let (first, second) = (call.outline(0)?, call.outline(1)?);
    call.spend(first.crossings(&second))?;
    call.new_path(first.combined(&second, rule, call.tolerance()))
}
