"""Russia's publishers: Rosstat, the Bank of Russia, the Ministry of Finance and the Moscow Exchange."""
