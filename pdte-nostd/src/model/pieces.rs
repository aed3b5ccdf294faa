//! Cutting trees into pieces of one width.
//!
//! A piece is a run of consecutive leaves with every split above them. Each way out of the run
//! becomes a leaf of value 0, so a piece is an ordinary tree, and a tree is the sum of its pieces.
//! The masks that hide each tree's value then hide which piece the row really reached.
//!
//! ```text
//!       a                  a             a
//!     b   c       =      b   0    +    0   c
//!    1 2 3 4            1 2               3 4
//! ```

use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{Forest, Node, Tree};
use crate::Error;
use crate::parameters::Room;

/// A forest with the same totals, whose trees have at most `width` leaves.
pub fn cut(forest: &Forest, width: usize) -> Result<Forest, Error> {
    let nothing = Node::Leaf(vec![0; forest.per_leaf]);
    let mut groups = vec![Vec::new(); forest.groups];
    for (number, tree) in forest.trees.iter().enumerate() {
        let pieces = runs(tree, width)?.into_iter().map(|run| piece(tree, run, &nothing));
        groups[number % forest.groups].extend(pieces);
    }
    // The groups still take turns.
    let rounds = groups.iter().map(Vec::len).max().unwrap_or(0);
    let mut groups: Vec<_> = groups.into_iter().map(Vec::into_iter).collect();
    let turns = (0..rounds * forest.groups).map(|turn| groups[turn % forest.groups].next());
    let trees = turns.map(|piece| piece.unwrap_or_else(|| Tree(vec![nothing.clone()]))).collect();
    Ok(Forest { trees, combinations: forest.combinations.clone(), ..*forest })
}

/// About how many pieces the busiest group has once each tree has grown by the room. That is as if the trees stayed,
/// and the pieces were so many times as narrow.
pub fn grown_pieces(forest: &Forest, width: usize, room: Room) -> Result<usize, Error> {
    let (narrower, mut counts) = ((width as f64 / room.factor()) as usize, vec![0; forest.groups]);
    for (number, tree) in forest.trees.iter().enumerate() {
        let levels = tree.leaves().map(|(_, depth)| depth + 1).max().unwrap_or(1);
        counts[number % forest.groups] += runs(tree, narrower.max(levels))?.len();
    }
    Ok(counts.into_iter().max().unwrap_or(0))
}

/// The longest runs of leaves with fewer than `width` splits above them, each from the index of its
/// first leaf to that of its last.
fn runs(tree: &Tree, width: usize) -> Result<Vec<RangeInclusive<usize>>, Error> {
    let (mut runs, mut splits) = (Vec::<RangeInclusive<usize>>::new(), 0);
    for (leaf, depth) in tree.leaves() {
        if depth >= width {
            return Err(Error::Outgrown { what: "levels in a tree", most: width as u64 - 1 });
        }
        // In preorder, the nodes between two leaves are the splits above only the later one.
        let added = |run: &RangeInclusive<usize>| leaf - run.end() - 1;
        match runs.last_mut() {
            Some(run) if splits + added(run) < width => {
                splits += added(run);
                *run = *run.start()..=leaf;
            }
            _ => {
                splits = depth;
                runs.push(leaf..=leaf);
            }
        }
    }
    Ok(runs)
}

fn piece(tree: &Tree, run: RangeInclusive<usize>, nothing: &Node) -> Tree {
    let mut piece = Vec::new();
    // Subtrees still to copy: their nodes and, for a right child, the copy of its parent.
    let mut pending = vec![(0..tree.0.len(), None::<usize>)];
    while let Some((nodes, parent)) = pending.pop() {
        let index = piece.len();
        if let Some(Node::Split { right, .. }) = parent.map(|parent| &mut piece[parent]) {
            *right = index;
        }
        let meets_run = nodes.start <= *run.end() && *run.start() < nodes.end;
        let node = if meets_run { &tree.0[nodes.start] } else { nothing };
        if let Node::Split { right, .. } = *node {
            pending.extend([(right..nodes.end, Some(index)), (nodes.start + 1..right, None)]);
        }
        piece.push(node.clone());
    }
    Tree(piece)
}
