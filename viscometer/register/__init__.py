"""A laboratory's issued reports and filed checks, and the jobs from which they are made."""
