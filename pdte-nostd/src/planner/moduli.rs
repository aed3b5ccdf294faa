//! The moduli for a layout: as few as are safe, and pay.

use super::cost::Cost;
use super::planned::Choice;
use crate::bfv::{KeySpec, most_primes};
use crate::card::MOST_KEYS;
use crate::layout::Layout;
use crate::noise::{Flooding, Jobs};
use crate::parameters::{Plan, QueryModulus};

/// The fewest primes of any stage, which is what flooding takes.
const LEAST_PRIMES: u8 = 3;

/// The search for a layout's moduli.
pub struct Moduli<'a> {
    pub layout: &'a Layout,
    /// The keys to keep to. With none, each switch gets its own.
    pub keys: &'a [KeySpec],
    pub score: &'a dyn Fn(&Cost) -> f64,
}

pub fn is_safe(layout: &Layout, plan: &Plan, keys: &[KeySpec]) -> bool {
    let flooding = Flooding::of(layout, plan, keys, Jobs::First);
    flooding.is_full() && flooding.keys.len() <= MOST_KEYS
}

impl Moduli<'_> {
    /// The best for a coarse query and for a fine one, of those that are safe and have their keys.
    pub fn fit(&self, plan: &Plan) -> impl Iterator<Item = Choice> + use<> {
        let with_query = |query| Plan { query, ..plan.clone() };
        let highest_key = self.keys.iter().map(|key| key.primes).max();
        let mut tried =
            plan.primes.query - 1..=highest_key.unwrap_or(most_primes(self.layout.degree) as u8 - 1);
        let fine = tried.find_map(|primes| self.start(with_query(QueryModulus::Fine), primes));
        // With a further prime, a coarse query would be no shorter.
        let primes = fine.as_ref().map(|(fine, _)| fine.primes.query);
        let coarse = primes.and_then(|primes| self.start(with_query(QueryModulus::Coarse), primes));
        let choices = [coarse, fine].map(|start| start.map(|start| self.descend(start)));
        choices.into_iter().flatten().filter(|(_, cost)| cost.lacking == 0)
    }

    /// A plan with these primes throughout, if that is safe. Beside given keys the public key is the least.
    fn start(&self, mut plan: Plan, primes: u8) -> Option<Choice> {
        plan.primes.stages_mut().for_each(|stage| *stage = primes);
        if !self.keys.is_empty() {
            plan.primes.flooding = LEAST_PRIMES.min(primes);
        }
        self.safe(plan)
    }

    fn safe(&self, plan: Plan) -> Option<Choice> {
        let cost = is_safe(self.layout, &plan, self.keys).then(|| Cost::of(self.layout, &plan, self.keys))?;
        Some((plan, cost))
    }

    /// Drops primes as early as is safe and pays.
    fn descend(&self, start: Choice) -> Choice {
        // Stages compete for the spare noise, so let the early ones choose first, and then the late.
        let (stages, score) = (start.0.primes.stages().count(), self.score);
        let [forwards, backwards] = [false, true].map(|backwards| {
            let mut best = start.clone();
            for stage in (1..stages).map(|stage| if backwards { stages - stage } else { stage }) {
                let so_far = best.0.primes.stages().nth(stage).expect("the stage is counted");
                for primes in (LEAST_PRIMES..so_far).rev() {
                    let mut plan = best.0.clone();
                    plan.primes.stages_mut().skip(stage).for_each(|later| *later = primes.min(*later));
                    let Some(next) = self.safe(plan) else { break };
                    if score(&next.1) < score(&best.1) {
                        best = next;
                    }
                }
            }
            best
        });
        if score(&backwards.1) < score(&forwards.1) { backwards } else { forwards }
    }
}
