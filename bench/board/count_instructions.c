/* A QEMU plugin that counts executed instructions. For a 32-bit ARM program, it also estimates the
 * cycles of a Cortex-A8. Debian ships no header for plugins, hence the prototypes.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t qemu_plugin_tb_n_insns(const void* block);
void* qemu_plugin_tb_get_insn(const void* block, size_t index);
char* qemu_plugin_insn_disas(const void* instruction);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*call)(uint64_t, void*));
void qemu_plugin_register_vcpu_tb_exec_inline(void* block, int add, uint64_t* sum, uint64_t value);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*call)(uint64_t, void*), void* data);

int qemu_plugin_version = 1; /* QEMU 6 to 8 */

static uint64_t instructions, cycles;

/* A Cortex-A8's scalar floating-point unit has no pipeline, so these are its whole times, at the
 * slow end of what its manual gives. NEON takes two cycles for four floats. Anything else is given
 * one, though two can run at once, and a move from either unit to the core waits for twenty. */
static int cycles_of(const char* text) {
  static const struct {
    const char* name;
    int single, twice;
  } scalar[] = {{"vadd", 10, 10}, {"vsub", 10, 10}, {"vmul", 12, 17}, {"vnmul", 12, 17},
                {"vml", 21, 26},  {"vnml", 21, 26}, {"vdiv", 37, 65}, {"vsqrt", 33, 60},
                {"vcmp", 7, 7},   {"vcvt", 9, 9},   {"vabs", 4, 4},   {"vneg", 4, 4},
                {"vmov.f", 4, 4}};
  text += strspn(text, " ");
  if (text[0] != 'v') return 1;
  const char* operands = text + strcspn(text, " ");
  operands += strspn(operands, " ");
  const int of_doubles = strstr(text, "f64") != NULL;
  for (size_t i = 0; (of_doubles || operands[0] == 's') && i < sizeof scalar / sizeof *scalar;
       ++i) {
    if (strstr(text, scalar[i].name) == text)
      return of_doubles ? scalar[i].twice : scalar[i].single;
  }
  const int to_core = strstr(text, "vmov") == text && !strchr("sdq", operands[0]);
  return to_core || strstr(text, "vmrs") == text ? 20 : 2;
}

static void translated(uint64_t id, void* block) {
  uint64_t sum = 0;
  for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); ++i) {
    char* text = qemu_plugin_insn_disas(qemu_plugin_tb_get_insn(block, i));
    sum += cycles_of(text);
    free(text);
  }
  qemu_plugin_register_vcpu_tb_exec_inline(block, 0, &instructions, qemu_plugin_tb_n_insns(block));
  qemu_plugin_register_vcpu_tb_exec_inline(block, 0, &cycles, sum);
}

static void ended(uint64_t id, void* data) {
  fprintf(stderr, "%" PRIu64 " %" PRIu64 "\n", instructions, cycles);
}

int qemu_plugin_install(uint64_t id, const void* info, int count, char** arguments) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
  qemu_plugin_register_atexit_cb(id, ended, NULL);
  return 0;
}
