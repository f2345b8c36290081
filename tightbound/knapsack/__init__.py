"""One knapsack or several."""
