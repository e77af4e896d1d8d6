//! Measurements that answer a question, for any command to show.

pub(crate) mod arena;
pub(crate) mod asymptotic;
pub(crate) mod board;
pub(crate) mod breakdown;
pub(crate) mod cancellation;
pub(crate) mod certified;
pub(crate) mod costs;
pub(crate) mod derivatives;
pub(crate) mod diagnosis;
pub(crate) mod effort;
pub(crate) mod kept;
pub(crate) mod methods;
pub(crate) mod quadrature;
pub(crate) mod race;
pub(crate) mod rivals;
pub(crate) mod saved;
pub(crate) mod search;
pub(crate) mod standing;
