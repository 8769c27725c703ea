classdef categorical
    % A stand-in for MATLAB's class, which Octave lacks. It has only what rtfit calls, and the code that it once sent.
    properties
        codes
        names
    end
    methods
        function self = categorical(texts, names)
            [~, self.codes] = ismember(texts, names);
            self.names = names(:);
        end
        function names = categories(self)
            names = self.names;
        end
        function texts = cellstr(self)
            known = [{'<undefined>'}; self.names];
            texts = known(self.codes + 1);
        end
        function lacks = ismissing(self)
            lacks = self.codes == 0;
        end
        function codes = double(self)
            codes = self.codes;
        end
    end
end
