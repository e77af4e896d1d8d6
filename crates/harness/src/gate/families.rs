//! The list of the families of gates.

use super::family::Check;
use anyhow::Result;

/// Makes a family's checks. It must be quick: the work belongs in their closures.
type List = fn() -> Result<Vec<Check>>;

/// Each family's name, its checks, and the text of its file of true values if it has one.
pub const FAMILIES: &[(&str, List, Option<&str>)] = &[
    (
        "angular",
        super::angular::checks,
        Some(include_str!("../../../../reference/data/angular.jsonl")),
    ),
    (
        "covariances",
        super::covariances::checks,
        Some(include_str!("../../../../reference/data/covariances.jsonl")),
    ),
    ("gradients", super::gradients::checks, None),
    ("sky", super::sky::checks, None),
];
