"""What a run costs, and the forecast of prices that are not published yet."""
