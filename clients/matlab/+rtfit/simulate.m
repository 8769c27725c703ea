function trials = simulate(model, varargin)
% SIMULATE  Make synthetic trials, as a struct of columns.
%   trials = rtfit.simulate(model, key, value, ...)
%
%   'parameters'  a struct of values
%   'conditions'  a struct of vectors, which are crossed; NaN is a condition that is absent
%   'trials'      at each combination of conditions; 1000 by default
%   'series'      a struct of what all trials share: for events a column of times, and for a series a matrix with
%                 a row for each start and value
%   'seed', 'variant'
%
%   With 'rows', your own trials take the place of the conditions. Each is simulated in its turn, and all of them
%   'repeats' times. Keys of a fit file may then say how they are read, such as 'data', struct('restart', 'block').

keys = rtfit.internal.named_values(varargin, 'parameters', struct(), 'conditions', struct(), 'series', struct());
[scratch, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
out = fullfile(scratch, 'trials.arrow');
listed = @(values) rtfit.internal.exact_list(values, 'none');
flags = [{['--out=' out]}, assigned('param', keys.parameters, listed), ...
    assigned('condition', keys.conditions, listed), ...
    assigned('series', keys.series, @(values) rtfit.internal.list_text(values, size(values, 2) == 2))];
keys = rmfield(keys, {'parameters', 'conditions', 'series'});
if isfield(keys, 'rows')
    words = with_rows(model, keys, scratch);
else
    [name, isFile] = rtfit.internal.place_model(model, scratch);
    if isFile
        name = fullfile(scratch, name);
    end
    words = [rtfit.internal.pool_flags(keys), {'--', name}];
end
rtfit.internal.run_program([{'simulate'}, flags, words], scratch, 'the rows');
tables = rtfit.internal.read_tables(rtfit.internal.run_program({'export', out}));
trials = tables.trials;
end

function words = with_rows(model, keys, scratch)
names = fieldnames(keys);
isFlag = ismember(names, {'repeats', 'seed'});
settings = rmfield(keys, [names(isFlag); {'rows'}]);
words = [rtfit.internal.staged_fit(keys.rows, 'the rows', model, settings, scratch), ...
    rtfit.internal.pool_flags(rmfield(keys, names(~isFlag)))];
end

function flags = assigned(flag, values, asText)
flags = fieldnames(values)';
for i = 1:numel(flags)
    flags{i} = sprintf('--%s=%s=%s', flag, flags{i}, asText(values.(flags{i})));
end
end
