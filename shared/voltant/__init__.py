"""Plans, and keeps re-planning, the day of a fleet of electric vans."""
