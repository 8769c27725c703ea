function found = predict(result, rows, varargin)
% PREDICT  Give a fitted model's means, SDs and shares of choices at new conditions.
%   found = rtfit.predict(result, rows)   and perhaps 'trials', the number to simulate for each row and subject
%
%   rows has the columns and units of the data that were fitted. A row is for the subject that it names, or else
%   for each. found is a struct of the columns row, subject, statistic and predicted.

[scratch, cleanup] = rtfit.internal.new_scratch(); %#ok<ASGLU> it removes the folder on return
paths = rtfit.internal.data_files(rows, 'the new rows', fullfile(scratch, 'trials.json'));
flags = rtfit.internal.pool_flags(rtfit.internal.named_values(varargin));
words = [{'predict', '--export'}, flags, rtfit.internal.run_folders({result}), paths];
tables = rtfit.internal.read_tables(rtfit.internal.run_program(words, scratch, 'the new rows'));
found = tables.predictions;
end
