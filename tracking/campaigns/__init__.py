"""Monte Carlo runs and gain sweeps."""

from tracking.campaigns.running import Campaign, campaign

__all__ = ["Campaign", "campaign"]
