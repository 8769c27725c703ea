function ranking = compare(varargin)
% COMPARE  Rank fits of the same trials by AIC, the best first; with Bayes factors if all have posteriors.
%   ranking = rtfit.compare(first, second, ...)   takes results or run folders, and gives a struct of columns

paths = rtfit.internal.run_folders(varargin);
tables = rtfit.internal.read_tables(rtfit.internal.run_program([{'compare', '--export'}, paths]));
ranking = tables.ranking;
end
