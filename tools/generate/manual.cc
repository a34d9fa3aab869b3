#include "tools/cli/help.h"
#include "tools/generate/generate.h"

namespace reelfs::generate {
namespace {

constexpr std::string_view kHead = R"(.TH REELFS 1 "" "reelfs )" REELFS_VERSION R"(" "User Commands"
.nh
.ad l
.SH NAME
reelfs \- show encrypted MXF Track Files and IPMX recordings in plaintext
.SH SYNOPSIS
.B reelfs
.I COMMAND
[\fIOPTIONS\fR] ...
.br
.B reelfs
[\fIOPTIONS\fR] \fISOURCE MOUNTPOINT\fR
.br
.B reelfs \-\-version
.SH DESCRIPTION
reelfs mounts a folder of encrypted Track Files (SMPTE ST 429\-6, as in DCP and IMF) and shows the
same tree in plaintext, read\-only. No decrypted copy is written.
With no command it mounts, which is how an fstab line of type \fBfuse.reelfs\fR calls it.
Every command takes \fB\-\-help\fR.
.SH COMMANDS
)";

constexpr std::string_view kTail = R"(.SH EXIT STATUS
.TP
0
Success.
.TP
1
Damage was found, or the work failed.
.TP
2
Wrong usage.
.TP
3
A key is missing, wrong or outside its window, and nothing else went wrong.
.SH SEE ALSO
.BR fusermount3 (1),
.BR getfattr (1),
.BR fstab (5).
.PP
Key lists, attributes, errors and services are described in
.IR share/doc/reelfs/docs ,
below the prefix that reelfs is installed in.
)";

std::string Roff(std::string_view text) {
  const std::map<char, std::string_view> escapes = {
      {'-', "\\-"}, {'\\', "\\e"}, {'\'', "\\(aq"}, {'`', "\\(ga"}, {'~', "\\(ti"}};
  std::string out = "\\&";
  for (const char c : text)
    out += escapes.contains(c) ? std::string(escapes.at(c)) : std::string(1, c);
  return out;
}

std::string Entry(std::string_view term, std::string_view help) {
  return fmt::format(".TP\n\\fB{}\\fR\n{}\n", Roff(term), Roff(help));
}

}  // namespace

std::string Manual(const std::vector<cli::Command>& commands) {
  std::string text(kHead);
  for (const cli::Command& command : commands) {
    text += fmt::format(".SS \"{}\"\n{}\n", Roff(cli::Synopsis(command)),
                        Roff(command.summary + " " + command.description));
    for (const cli::Operand& operand : command.operands) text += Entry(operand.name, operand.help);
    for (const cli::Option& option : command.options)
      text += Entry(cli::Spelling(option), option.help);
    for (const cli::Example& example : command.examples)
      text += fmt::format(".PP\n{}:\n.RS\n{}\n.RE\n", Roff(example.what), Roff(example.command));
  }
  return text + std::string(kTail);
}

}  // namespace reelfs::generate
