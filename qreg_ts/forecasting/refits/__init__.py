"""What refitting on many windows needs: the series, what a formula reads, and the fast paths."""
