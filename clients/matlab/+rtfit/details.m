function content = details(result)
% DETAILS  Give all of a run's result.json, as jsondecode reads it.
%   content = rtfit.details(result)   takes a result or a run folder

paths = rtfit.internal.run_folders({result});
content = jsondecode(rtfit.internal.read_utf8(fullfile(paths{1}, 'result.json')));
end
