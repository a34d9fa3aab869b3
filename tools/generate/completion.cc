#include "core/base/text.h"
#include "tools/generate/generate.h"

namespace reelfs::generate {
namespace {

std::string ChoicesOf(const std::string& value) {
  return Join(cli::Option{"", value}.choices(), " ");
}

// Its first sentence, fit to stand between brackets inside single quotes.
std::string ZshHelp(std::string_view help) {
  std::string out;
  for (const char c : help.substr(0, std::min(help.find(". "), help.size() - 1))) {
    if (c == '[' || c == ']' || c == ':') out += '\\';
    out += c == '\'' ? "'\\''" : std::string(1, c);
  }
  return out;
}

std::string ZshAction(const std::string& value) {
  const std::string choices = ChoicesOf(value);
  return fmt::format(":{}:{}", ToLower(value), choices.empty() ? "_files" : "(" + choices + ")");
}

}  // namespace

std::string BashCompletion(const std::vector<cli::Command>& commands) {
  std::vector<std::string> names;
  std::string values;
  std::string options;
  for (const cli::Command& command : commands) {
    names.push_back(command.name);
    options += fmt::format("      {}) words='--help", command.name);
    for (const cli::Option& option : command.options) {
      options += " --" + option.name;
      if (!option.choices().empty())
        values += fmt::format("      '{} --{}') words='{}' ;;\n", command.name, option.name,
                              ChoicesOf(option.value));
    }
    options += "' ;;\n";
    if (const std::string choices = ChoicesOf(command.operands.at(0).name); !choices.empty()) {
      values += fmt::format("      '{0} {0}') words='{1}' ;;\n", command.name, choices);
    }
  }
  return fmt::format(R"(# shellcheck shell=bash
_reelfs() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD - 1]}} words=
  # The shell splits --name=value into three words.
  if [[ $current == = ]]; then current=; fi
  if [[ $previous == = ]]; then previous=${{COMP_WORDS[COMP_CWORD - 2]}}; fi
  if ((COMP_CWORD == 1)); then
    words='{} --help --version'
  elif [[ $current == -* ]]; then
    case ${{COMP_WORDS[1]}} in
{}    esac
  else
    case "${{COMP_WORDS[1]}} $previous" in
{}    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _reelfs reelfs
)",
                     Join(names, " "), options, values);
}

std::string ZshCompletion(const std::vector<cli::Command>& commands) {
  std::string names;
  std::string cases;
  for (const cli::Command& command : commands) {
    names += fmt::format("    '{}:{}'\n", command.name, ZshHelp(command.summary));
    cases += fmt::format("  {})\n    _arguments -S '--help[Show help]'", command.name);
    for (const cli::Option& option : command.options) {
      const bool flag = option.value.empty();
      cases +=
          fmt::format(" \\\n      '{}--{}{}[{}]{}'", option.repeatable ? "*" : "", option.name,
                      flag ? "" : "=", ZshHelp(option.help), flag ? "" : ZshAction(option.value));
    }
    for (const cli::Operand& operand : command.operands)
      cases +=
          fmt::format(" \\\n      '{}{}'", operand.repeatable ? "*" : "", ZshAction(operand.name));
    cases += "\n    ;;\n";
  }
  return fmt::format(R"(#compdef reelfs
if ((CURRENT == 2)); then
  local -a names=(
{}  )
  _describe command names || _files
  return
fi
shift words
((CURRENT--))
case $words[1] in
{}  *) _files ;;
esac
)",
                     names, cases);
}

}  // namespace reelfs::generate
