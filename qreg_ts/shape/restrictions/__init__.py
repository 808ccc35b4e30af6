"""What a fit must obey: how users state it, and how it becomes inequalities on a support."""
