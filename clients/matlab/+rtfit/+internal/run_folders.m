function paths = run_folders(fits)
% Returns the folder of each result or path in a cell array.
paths = reshape(fits, 1, []);
for i = 1:numel(paths)
    if isstruct(paths{i})
        paths{i} = paths{i}.path;
    end
    paths{i} = rtfit.internal.absolute(paths{i});
end
end
