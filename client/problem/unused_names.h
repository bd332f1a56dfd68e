// Constants and random inputs that --set gives to no effect, as when it misspells a name and so adds a new one.
#pragma once

#include "client/problem/message_reader.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

// Of each one that was set on the command line and is in no expression of the problem.
void WarnOfUnusedNames(const YamlNode& problem, KeyIndex& index);

}  // namespace leeway::client
