"""First-price sealed-bid auctions with independent private values (Kono 2025, section 6)."""

from qreg_ts.auction.bands import AuctionBands
from qreg_ts.auction.estimator import first_price
from qreg_ts.auction.results import AuctionResults

__all__ = ["AuctionBands", "AuctionResults", "first_price"]
