"""Networks that are coupled by general rows: multicommodity flow, side constraints and hidden networks.

Throughout, a row's `dual` is the optimum's rate of change with its bound, so a capacity's is not
positive, and an arc's priced cost is its cost less the duals times its entries in the rows.
"""
