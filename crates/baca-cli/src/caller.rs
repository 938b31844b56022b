//! Who runs a command.

use bem_laplace::{Interrupt, Team};

pub enum Caller {
    /// A process of its own, which ends with the command.
    Terminal { team: Team, quiet: bool },
    /// A program that goes on, and takes the last mesh with its values. It can stop the command.
    Program { should_stop: fn() -> bool },
}

impl Caller {
    pub fn team(&self) -> Team {
        if let Self::Terminal { team, .. } = *self { team } else { Team::default() }
    }

    pub fn shows_progress(&self) -> bool {
        matches!(self, Self::Terminal { quiet: false, .. })
    }

    pub fn goes_on(&self) -> bool {
        matches!(self, Self::Program { .. })
    }

    pub fn interrupt(&self) -> Interrupt {
        match *self {
            Self::Terminal { .. } => Interrupt::default(),
            Self::Program { should_stop } => Interrupt::new(move |_| should_stop()),
        }
    }

    /// Fails once the caller has asked to stop, so that no later phase begins and no file is written.
    pub fn check(&self) -> anyhow::Result<()> {
        let is_stopped = matches!(self, Self::Program { should_stop } if should_stop());
        anyhow::ensure!(!is_stopped, "it was interrupted");
        Ok(())
    }
}
