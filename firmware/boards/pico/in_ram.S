/* void call_in_turn(const rom_function *steps, const uint32_t arguments[4]);
 *
 * Calls each step up to a null one, with the same arguments. It is among the data, so that the
 * start-up code copies it to RAM. */
    .syntax unified
    .thumb
    .section .data.call_in_turn, "aw"
    .balign 4
    .global call_in_turn
    .type call_in_turn, %function
call_in_turn:
    push {r4, r5, r6, lr}
    movs r4, r0
    movs r5, r1
1:  ldm r4!, {r6}
    cmp r6, #0
    beq 2f
    movs r0, r5
    ldm r0, {r0, r1, r2, r3}
    blx r6
    b 1b
2:  pop {r4, r5, r6, pc}
