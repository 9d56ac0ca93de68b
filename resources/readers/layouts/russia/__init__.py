"""The workbooks and tables of Rosstat, the Bank of Russia and the Moscow Exchange."""
