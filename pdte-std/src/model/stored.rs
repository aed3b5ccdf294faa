//! A model under a card that was planned earlier, perhaps for another.

use std::collections::HashSet;

use pdte_nostd::Unlisted;
use pdte_nostd::internal::card::{Decoding, Predicts, Presentation};
use pdte_nostd::internal::model::{Forest, Placement, Program};
use pdte_rows::RowFormat;

use super::Model;
use super::ensemble::Ensemble;
use crate::encoding::compose;
use crate::{Card, Error, Settings};

/// A model over integers, and where its comparisons lie in a card's layout.
pub struct Compiled {
    pub forest: Forest,
    pub placed: (Program, Placement),
}

impl Model {
    /// The model as a card describes it.
    pub(crate) fn compile_for(&self, card: &Card, settings: &Settings) -> Result<Compiled, Error> {
        let card = card.view();
        let whole = self.with_all_names().map(|whole| {
            let is_cards = |form: &&Ensemble| {
                (form.features, form.labels.len()) == (card.features(), card.labels().count())
            };
            whole.stored_form.as_deref().filter(is_cards).unwrap_or(whole)
        });
        let respelt = whole.and_then(|whole| whole.as_listed_in(&card));
        let ensemble = respelt.as_ref().or(whole);
        // The letters take comparisons, for which a stored card may have no room.
        let with_letters = ensemble.and_then(Ensemble::with_truth_letters);
        let compiled =
            with_letters.and_then(|with_letters| self.compile_as(Some(&with_letters), &card, settings).ok());
        compiled.map_or_else(|| self.compile_as(ensemble, &card, settings), Ok)
    }

    fn compile_as(
        &self,
        ensemble: Option<&Ensemble>,
        card: &pdte_nostd::Card,
        settings: &Settings,
    ) -> Result<Compiled, Error> {
        let (precision, features, probabilities) =
            (Some(card.precision()), Some(card.features()), card.has_probabilities());
        let (settings, described) =
            (Settings { precision, features, probabilities, ..settings.clone() }, card.description());
        let of_card =
            |error| if let Error::Settings(cause) = error { Error::other_model(cause) } else { error };
        let (forest, decoding) = self.compile(ensemble, &settings, Some(described)).map_err(of_card)?;

        if !has_names_of(card, ensemble) {
            let added = ensemble.and_then(|ensemble| added_category(card, ensemble));
            return Err(added.unwrap_or_else(|| Error::other_model("its names, labels or categories differ")));
        }
        let kind = |decoding| if let Decoding::Scores { link, .. } = decoding { Some(link) } else { None };
        if kind(decoding) != kind(described.decoding) {
            return Err(Error::other_model("its kind of output or its link differs"));
        }
        if ensemble.map(|ensemble| ensemble.chain_under(decoding)).unwrap_or_default() != described.chain {
            return Err(Error::other_model("its calibration, its cut-off or another of its links differs"));
        }
        let own = form_of_answer(ensemble.map(|ensemble| ensemble.presentation).unwrap_or_default());
        if let Some(stored) = described.presentation.map(form_of_answer).filter(|stored| *stored != own) {
            return Err(Error::other_model(format!(
                "its form of answer is {stored}, and this one's is {own}"
            )));
        }
        Ok(Compiled { placed: forest.fit(card).map_err(Error::of_misfit)?, forest })
    }
}

/// A card may lack the model's rule for unlisted categories. Its clients then refuse those.
fn has_names_of(card: &pdte_nostd::Card, ensemble: Option<&Ensemble>) -> bool {
    let shown = RowFormat::of_card(card, compose);
    let Some(model) = ensemble else {
        return shown.names.is_empty() && shown.categories.is_empty() && card.labels().next().is_none();
    };
    let has_values = |feature: usize| {
        let own_rule = model.unlisted.get(feature).copied().unwrap_or_default();
        let [own, listed] = [&model.categories, &shown.categories]
            .map(|lists| lists.get(feature).map_or(&[][..], Vec::as_slice));
        own == listed && [own_rule, Unlisted::Missing].contains(&shown.unlisted(feature))
    };
    shown.names == model.feature_names
        && shown.hashed == model.hashed
        && shown.dates.iter().all(|(feature, unit)| model.dates.get(feature) == Some(unit))
        && card.labels().eq(&model.labels)
        && (0..model.features).all(has_values)
}

/// The refusal of a model that names a category which the card's clients have no code for.
fn added_category(card: &pdte_nostd::Card, model: &Ensemble) -> Option<Error> {
    let is_alike = card.feature_names().eq(&model.feature_names) && card.features() == model.features;
    model.categories.iter().enumerate().filter(|_| is_alike).find_map(|(feature, own)| {
        let listed = HashSet::<&str>::from_iter(card.categories(feature));
        let added = own.iter().find(|name| !listed.is_empty() && !listed.contains(name.as_str()))?;
        let name = model.feature_names.get(feature).cloned().unwrap_or(format!("feature {feature}"));
        let cause =
            format!("the category {added:?} was added to {name}, and the card's clients cannot send it");
        Some(Error::Outgrown(cause.into()))
    })
}

fn form_of_answer(presentation: Presentation) -> String {
    let form = match presentation.predicts {
        Predicts::Label => "a label",
        Predicts::Column => "a list of one label",
        Predicts::Probabilities => "a booster's probabilities",
    };
    format!("{form}{}", if presentation.has_text_labels { ", with digits as text" } else { "" })
}
