-- JSON: what all the runs add up to, as of the last commit, so that a master can start before it has
-- read them. Whatever changes runs without writing it anew must set it to NULL.
ALTER TABLE campaign ADD COLUMN tally TEXT;
